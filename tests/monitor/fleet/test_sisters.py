"""A sister takes what she does not give."""

import pytest

from fairhull.errors import FairhullError
from fairhull.fleet import load_fleet

FIRST = """
[[ship]]
id = "first"
name = "First"
mmsi = 200000001
next_dry_dock = 2027-05-01
type = "tanker"
lpp_m = 174
beam_m = 32.2
design_draught_m = 11
volume_m3 = 49300
service_speed_kn = 14
[[ship.trial_curves]]
draught_m = 11
speed_kn = [12, 14]
shaft_power_kw = [3600, 5800]
"""


def fleet_with(tmp_path, **sisters):
    text = "".join(f'[[ship]]\nid = "{name}"\n{keys}\n' for name, keys in sisters.items())
    (tmp_path / "fleet.toml").write_text(text + FIRST)
    return load_fleet(tmp_path / "fleet.toml").ships


def test_she_takes_the_design_but_not_the_identity(tmp_path):
    ships = fleet_with(tmp_path, second='sister_of = "first"\ndisplacement_t = 51000', third='sister_of = "second"')
    for ship in (ships["second"], ships["third"]):
        assert (ship.lpp_m, ship.trial_curves) == (174, ships["first"].trial_curves)
        assert (ship.displacement_t, ship.volume_m3) == (51_000, None)
        assert (ship.name, ship.mmsi, ship.next_dry_dock) == (None, None, None)


@pytest.mark.parametrize(
    ("sister", "complaint"),
    [("frist", r"line 3.*not a ship in this file \(did you mean first"), ("a", "makes a circle")],
)
def test_a_sister_must_exist(tmp_path, sister, complaint):
    with pytest.raises(FairhullError, match=complaint):
        fleet_with(tmp_path, a=f'sister_of = "{sister}"')
