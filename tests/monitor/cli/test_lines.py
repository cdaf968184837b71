import csv
import io
import json
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from typer.testing import CliRunner

from fairhull.cli.main import app
from fairhull.errors import FairhullError
from fairhull.fleet import Ship, load_fleet
from fairhull.fleet.offsets import read_offsets
from fairhull_core import ShipModel
from tests.support.lines import COASTER_OFFSETS, volume_and_centre
from tests.support.paths import EXAMPLES

FLEET = EXAMPLES / "lines/fleet.toml"
WARNING = "not the ship's real lines"
NAME = "Søster <b> & ^J \\P 100%%d"
TANKER = f"""[[ship]]
id = "tanker"
name = '{NAME}'
type = "tanker"
lpp_m = 174
beam_m = 32.2
design_draught_m = 11
depth_m = 18.8
block_coefficient = 0.8
service_speed_kn = 14.5
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["x_m", "z_m", "half_breadth_m"]
    return np.array(rows, dtype=float).T


def saved(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lines")
    fleet = saved(folder / "fleet.toml", TANKER)
    result = run("lines", "--fleet", fleet, "--plot", folder / "plan.svg", "--dxf", folder / "plan.dxf")
    saved(folder / "offsets.csv", result.stdout)
    saved(folder / "notes.txt", result.stderr)
    return folder


def test_the_offsets_are_plain_csv_and_the_notes_go_apart(folder):
    x, z, y = columns((folder / "offsets.csv").read_text())
    assert ((np.diff(x) > 0) | ((np.diff(x) == 0) & (np.diff(z) > 0))).all()
    assert volume_and_centre(x, z, y, 11)[0] == pytest.approx(0.8 * 174 * 32.2 * 11, rel=0.003)
    notes = (folder / "notes.txt").read_text("utf-8")
    assert WARNING in notes
    assert "drawn: 28.2 m² at FP" in notes
    assert "none drawn" in run("lines", "--fleet", FLEET, "--ship", "coaster").stderr


def test_the_drawing_has_every_kind_of_line_on_the_sheet(folder):
    root = ElementTree.parse(folder / "plan.svg").getroot()
    groups = {group.get("id"): group for group in root.findall("{*}g[@id]")}
    assert {"sections", "waterlines", "buttocks", "diagonal", "area_curve"} <= {
        key for key in groups if len(groups[key])
    }
    points = np.array([p.split(",") for line in root.findall(".//{*}polyline") for p in line.get("points").split()])
    assert ((points.astype(float) > 8) & (points.astype(float) < (412, 289))).all()
    texts = [text.text or "" for text in root.findall(".//{*}text")]
    assert NAME in texts
    assert any(WARNING in text for text in texts)


def test_another_program_reads_the_dxf_at_full_size(folder):
    document = ezdxf.readfile(folder / "plan.dxf")
    audit, space = document.audit(), document.modelspace()
    assert not audit.errors
    assert not audit.fixes

    def curves(layer):
        return [np.array(list(line.points()))[:, :2] for line in space.query(f'POLYLINE[layer=="{layer}"]')]

    waterline = max(curves("DESIGN_WATERLINE"), key=len)
    assert np.ptp(waterline, axis=0) == pytest.approx([1.02 * 174, 16.1], abs=0.2)
    x, y = waterline.T
    assert 2 * abs(np.trapezoid(y - y.min(), x)) / (1.02 * 174 * 32.2) == pytest.approx(0.874, abs=0.003)
    assert len(curves("BUTTOCKS")) == 4
    texts = [ezdxf.decode_dxf_unicode(text.dxf.text) for text in space.query("TEXT")]
    assert NAME.replace("%%", "%%%%%%") in texts
    assert any(WARNING in text for text in texts)


def test_hydrostatics_of_estimated_lines_are_marked(folder):
    arguments = ["hydrostatics", folder / "offsets.csv", "--draught-m", 11, "--kg-m", 10]
    printed = run(*arguments, "--plot", folder / "stability.html").stdout
    assert WARNING in printed
    assert "all met (estimated lines)" in printed
    assert WARNING in (folder / "stability.html").read_text("utf-8")


def test_real_offsets_are_marked_only_on_request(tmp_path):
    box = saved(tmp_path / "box.csv", "x_m,z=0,z=20\n0,9.99997,9.99997\n100,9.99997,9.99997\n")
    assert json.loads(run("hydrostatics", box, "--json").stdout)["estimated"] is False
    assert json.loads(run("hydrostatics", box, "--json", "--estimated").stdout)["estimated"] is True
    assert load_fleet(EXAMPLES / "hydrostatics/fleet.toml").ship("coaster").offsets_estimated is None


def test_the_mark_survives_a_spreadsheet_a_correction_and_fairing(folder, tmp_path):
    header, *rows = (folder / "offsets.csv").read_text().replace(",", ";").replace(".", ",").splitlines()
    rows[1500] = rows[1500].rpartition(";")[0] + ";16"
    edited = saved(tmp_path / "edited.csv", "\r\n".join([header, *sorted(rows)]))
    assert read_offsets(edited).offsets.is_estimate
    faired = saved(tmp_path / "faired.csv", run("lines", "--offsets", edited, "--fair-mm", 1).stdout)
    assert read_offsets(faired).offsets.is_estimate


def test_the_mark_reaches_the_power_table_and_the_stored_ship_but_changes_no_number(folder):
    marked = saved(folder / "marked.toml", TANKER + 'offsets = "offsets.csv"\n')
    printed = run("power", "--fleet", marked, "--speed-kn", 12).stdout
    assert "on estimated lines" in printed.splitlines()[0]
    assert any("wetted_surface_m2" in line and "estimated lines" in line for line in printed.splitlines())

    stored = Ship.model_validate_json(load_fleet(marked).ship("tanker").model_dump_json())
    assert "estimated lines" in ShipModel(stored.particulars()).estimated["cwp"]
    unmarked = saved(folder / "unmarked.toml", marked.read_text("utf-8") + "offsets_estimated = false\n")
    plain = run("power", "--fleet", unmarked, "--speed-kn", 12).stdout
    assert "estimated lines" not in plain
    table = printed.split("\n\n")[1]
    assert "kW" in table
    assert table in plain
    for fleet, mark in ((marked, True), (unmarked, False)):
        rows = json.loads(run("power", "--fleet", fleet, "--speed-kn", 12, "--compare", "--json").stdout)
        assert {row["offsets_estimated"] for row in rows} == {mark}


def test_a_parent_is_carried_over_to_the_ship(tmp_path):
    arguments = ["lines", "--fleet", FLEET, "--ship", "coaster", "--parent", COASTER_OFFSETS, "--draught-m", 6]
    result = run(*arguments, "--plot", tmp_path / "plan.svg")
    volume, centre = volume_and_centre(*columns(result.stdout), 6.8)
    assert volume == pytest.approx(0.78 * 115 * 18 * 6.8, rel=0.003)
    assert centre == pytest.approx(0.515 * 115, abs=0.115)
    assert read_offsets(saved(tmp_path / "offsets.csv", result.stdout)).offsets.is_estimate
    assert WARNING in (tmp_path / "plan.svg").read_text("utf-8")
    assert "only scaled, so the volume differs by -2.7%" in run(*arguments, "--scale-only").stderr


def test_the_report_of_fairing_begins_with_the_mistyped_line(tmp_path):
    typed = saved(
        tmp_path / "typed.csv",
        COASTER_OFFSETS.read_text().replace("6.33,6.63,6.85,7.03,7.34", "6.33,6.36,6.85,7.03,7.34"),
    )
    result = run("lines", "--offsets", typed, "--fair-mm", 2)
    assert "mean deviation of 2.0 mm" in result.stderr
    assert WARNING not in result.stderr
    first = result.stderr.partition("moved_mm\n")[2].splitlines()[0].split()
    assert first[:4] + first[-2:] == ["7", "20.000", "3.000", "6.360", "typing", "error?"]
    x, z, y = columns(result.stdout)
    assert y[(x == 20) & (z == 3)] == pytest.approx(6.63, abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give the fleet file"),
        (["--fleet", FLEET], "choose one with --ship"),
        (["--fleet", FLEET, "--ship", "tanker", "--fair-mm", 2], "--fair-mm needs --parent or --offsets"),
        (["--fleet", FLEET, "--ship", "tanker", "--plot", "plan.pdf"], "must end in .svg"),
        (["--fleet", FLEET, "--ship", "tanker", "--parent", COASTER_OFFSETS], "give --draught-m"),
        (
            ["--fleet", FLEET, "--ship", "tanker", "--parent", COASTER_OFFSETS, "--draught-m", 11],
            "offsets.csv: a draught",
        ),
        (["--fleet", FLEET, "--ship", "container", "--parent", COASTER_OFFSETS, "--draught-m", 6], "too different"),
        (["--offsets", COASTER_OFFSETS, "--dxf", "plan.dxf"], "needs the design draught"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(FairhullError, match=message):
        run("lines", *arguments)


def test_impossible_particulars_name_the_ship_and_the_reason(tmp_path):
    with pytest.raises(FairhullError, match=r"ship 'tanker': .* prismatic coefficient of 0.964"):
        run("lines", "--fleet", saved(tmp_path / "fleet.toml", TANKER + "cm = 0.83\n"))
