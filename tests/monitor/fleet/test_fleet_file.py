"""Reading fleet files: the right ships, or the line and cause of the mistake."""

import json
import random
from importlib.resources import files

import pytest

from fairhull.errors import FairhullError
from fairhull.fleet import Ship, load_fleet
from fairhull.fleet.sections import HydrostaticRows, Trial
from fairhull_core import KNOT_M_S, Conditions, Particulars, ShipModel
from tests.support.paths import DATA

SHIP = """[[ship]]
id = "tromsø 1"
type = "tanker"
lpp_m = 174
beam_m = 32.2
design_draught_m = 11
displacement_t = 50500
service_speed_kn = 14
"""
OTHER = SHIP.replace("tromsø 1", "second")


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "fleet.toml").write_bytes(text.encode(encoding))
        return load_fleet(tmp_path / "fleet.toml")

    return write_and_load


def whole_starter():
    """The starter file with every commented key and table switched on."""
    lines = (files("fairhull") / "fleet" / "starter.toml").read_text().splitlines()
    return "\n".join(
        line[2:] if line.startswith("# [") or (" = " in line[:26] and line[0] == "#") else line for line in lines
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    assert load(SHIP.replace("\n", line_end), encoding).ship("tromsø 1").beam_m == 32.2


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(FairhullError, match="line 2: not UTF-8"):
        load(SHIP, "cp1252")


def test_units_reach_the_core_in_si(load):
    ship = load(SHIP + 'hull_roughness_um = 300\nthruster_diameter_m = 2\ncalm_water_methods = "holtrop"').ship(
        "tromsø 1"
    )
    particulars = ship.particulars()
    assert (particulars.service_speed_m_s, particulars.hull_roughness_m) == pytest.approx((7.20222, 300e-6))
    assert (particulars.thrusters, particulars.calm_water_methods, particulars.lwl_m) == (1, ("holtrop",), None)


def test_every_particular_can_be_given_and_every_key_is_described():
    renamed = {"service_speed_m_s", "hull_roughness_m", "blade_roughness_m"}
    assert set(Particulars.__dataclass_fields__) - renamed <= set(Ship.model_fields)
    assert all(field.description for model in (Ship, Trial, HydrostaticRows) for field in model.model_fields.values())


def test_the_starter_works_with_everything_switched_on_and_survives_json(load):
    fleet = load(whole_starter())
    ship = fleet.by_mmsi[257000001]
    assert Ship.model_validate_json(ship.model_dump_json()) == ship
    model = ShipModel(ship.particulars())
    assert model.predict(Conditions(stw_m_s=13 * KNOT_M_S)).shaft_power_w == pytest.approx(4400e3)
    assert model.hull_at(6, 6).volume_m3 == pytest.approx(25600 / 1.025)


def test_fleet_defaults_merge_key_by_key(load):
    own = "[ship.alerts]\nhull_degraded_pct = 12\n"
    fleet = load(
        '[alerts]\nhull_degraded_pct = 8\nsilence_hours = 48\n[costs]\ncurrency = "NOK"\n' + SHIP + own + OTHER
    )
    assert [
        (ship.alerts.hull_degraded_pct, ship.alerts.silence_hours, ship.costs.currency) for ship in fleet.ships.values()
    ] == [
        (12, 48, "NOK"),
        (8, 48, "NOK"),
    ]


def test_the_reference_ships_are_accepted():
    for name, keys in json.loads((DATA / "powering-values.json").read_text())["ships"].items():
        draught = (keys["draught_fore_m"] + keys["draught_aft_m"]) / 2
        needed = {
            "id": name,
            "type": "other",
            "lpp_m": keys["lwl_m"],
            "design_draught_m": draught,
            "service_speed_kn": 25,
        }
        particulars = ShipModel(Ship.model_validate(needed | keys).particulars()).particulars
        assert {key: getattr(particulars, key) for key in keys} == keys


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("beam_m", "breadth_m", "line 13, ship 'second': unknown key 'breadth_m'. The nearest known one is 'beam_m'"),
        ("design_draught_m", "design_draft_m", "line 14.*nearest known one is 'design_draught_m'"),
        ("displacement_t", "DWT", "line 15.*nearest known one is 'deadweight_t'"),
        ("beam_m = 32.2\n", "", "line 9, ship 'second': beam_m is missing"),
        ("displacement_t = 50500\n", "", "line 9.*give one of volume_m3"),
        ('"tanker"', '"oiler"', "line 11.*type is 'oiler', but should be 'tanker', 'bulk_carrier'"),
        ('"tanker"', "tanker", "line 11.*put text in quotes"),
        ('"tanker"', "“tanker”", "line 11.*plain quotes"),
        ("32.2", "32,2", "line 13.*decimal point"),
        ("32.2", "32.2 m", "line 13.*the unit is in the key"),
        ("32.2", "nan", "line 13.*finite"),
        ("174", "571", "line 12.*less than or equal to 500"),  # feet
        ("_m = 11", "_m = 33", "line 13.*beam_m is 0.976 times design_draught_m"),
        ("50500", "50.5", "line 15.*displacement_t is 0.000799 times"),  # 50.500, as much of Europe writes it
        ('"second"', '"tromsø 1"', "line 10, ship 'tromsø 1': id 'tromsø 1' is already used on line 2"),
        ('"second"', '"a\\nb"', "line 10.*printable"),
        ('"second"', '""', "line 10.*at least 1 character"),
        ("[[ship]]", "[[ships]]", "line 9: unknown key 'ships'. The nearest known one is 'ship'"),
    ],
)
def test_a_changed_line_is_named(load, old, new, message):
    with pytest.raises(FairhullError, match=f"fleet.toml, {message}"):
        load(SHIP + OTHER.replace(old, new))


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("mcr_kw = 25", "line 9.*mcr_kw is .* times the usual power"),
        ("propeller_diameter_m = 0.75", "line 9.*propeller_diameter_m is"),
        ("block_coefficient = 0.65", "line 9.*block_coefficient is 0.813 times"),
        ("cm = 0.7", "line 9.*cm is"),
        ("cm = true", "line 9.*cm: must not be true or false"),
        ("draught_fore_m = 7\ndraught_aft_m = 8", "line 6.*mean of draught_fore_m"),
        ("bulb = false\nbulb_area_m2 = 20", "line 9.*bulb is false"),
        ("lpp_m = 175", "line 9.*given twice"),
        ("[ship.alerts]\nsilence_hour = 4", "line 10.*nearest known one is 'silence_hours'"),
        ("[alerts]\nsilence_hours = 0", "line 10: silence_hours is '0'"),
        ("[alerts]\nsilence_hours = 9\nmmsi = 257000001", "line 11.*belongs to a ship"),
        ("[ship.costs]\ncurrency = 'EUR'\nmmsi = 257000001", "line 11.*belongs to a ship"),
        ("alerts = 5", "line 9.*should be a table"),
        (
            "[[ship.trial_curves]]\ndraught_m = 11\nspeed_kn = [12, 13]\nshaft_power_kw = [4000]",
            "line 9.*2 speeds but 1",
        ),
        ("[[ship.trial_curves]]\ndraught_m = 11\nspeed_kn = [13]\nshaft_power_kw = [4.4]", "line 9.*check its units"),
        ("[[ship.trial_curves]]\ndraught_m = 11\nspeed_kn = [13]\npower_kw = [4400]", "line 12.*'shaft_power_kw'"),
        ("[ship.hydrostatics]\ndraught_m = [6, 11]\nvolume_m3 = [15000, 30000]", "line 9.*hydrostatics is 0.609 times"),
    ],
)
def test_an_added_line_is_named(load, added, message):
    with pytest.raises(FairhullError, match=message):
        load(SHIP + added)


def test_one_mmsi_cannot_serve_two_ships(load):
    with pytest.raises(FairhullError, match=r"line 18.*mmsi 257000001 is already used on line 9"):
        load(f"{SHIP}mmsi = 257000001\n{OTHER}mmsi = '257000001'")


@pytest.mark.parametrize(
    "text", ["", "[ship]\nid = 'a'", "ship = [1]", "id = 'a'", "a = " + "[" * 5000, "alerts = 3\n" + SHIP]
)
def test_what_is_no_fleet_is_refused(load, text):
    with pytest.raises(FairhullError, match=r"fleet\.toml"):
        load(text)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(FairhullError, match="fairhull init"):
        load_fleet(tmp_path / "absent.toml")
    with pytest.raises(FairhullError, match="cannot read"):
        load_fleet(tmp_path)


def test_an_unknown_ship_gets_a_hint(load):
    fleet = load(SHIP + 'name = "Northern Light"\n' + OTHER)
    with pytest.raises(FairhullError, match="Did you mean 'tromsø 1'"):
        fleet.ship("northen light")
    with pytest.raises(FairhullError, match="It has 'tromsø 1', 'second'"):
        fleet.ship("x")


def test_whatever_loads_can_be_set_up_and_gives_a_finite_power():
    """Each key at the edges of its range: the file is refused, or the model works."""
    chance = random.Random(3)
    base = {"id": "a", "type": "tanker", "lpp_m": 174, "beam_m": 32.2, "design_draught_m": 11, "service_speed_kn": 14}
    edges = {
        key: [getattr(bound, name) for bound in field.metadata for name in ("ge", "le") if hasattr(bound, name)]
        for key, field in Ship.model_fields.items()
    }
    edges = {key: bounds for key, bounds in edges.items() if len(bounds) == 2}
    accepted = 0
    while accepted < 60:
        picked = {
            key: chance.choice([*edges[key], chance.uniform(*edges[key])]) for key in chance.sample(list(edges), 4)
        }
        try:
            ship = Ship.model_validate(base | {"block_coefficient": chance.uniform(0.25, 0.95)} | picked)
        except ValueError:
            continue
        accepted += 1
        draught = [[0.3 * ship.design_draught_m], [1.3 * ship.design_draught_m]]
        weather = {"wave_height_m": 3, "true_wind_speed_m_s": 12, "true_wind_angle_rad": 0.5, "water_depth_m": 40}
        conditions = Conditions(stw_m_s=[0.5, 6, 14], draught_fore_m=draught, draught_aft_m=draught, **weather)
        power = ShipModel(ship.particulars()).predict(conditions).shaft_power_w
        assert ((power > 0) & (power < 1e11)).all(), ship.model_dump(exclude_none=True)


@pytest.mark.parametrize(("typed", "name"), [("Nord\u00a0Lys ", "Nord Lys"), ("👩\u200d✈️", "👩\u200d✈️"), ("", None)])
def test_a_pasted_name_is_taken(load, typed, name):
    assert load(f'{SHIP}name = "{typed}"').ship("tromsø 1").name == name
