"""`fairhull init` and `fairhull power`."""

import json

import pytest
from typer.testing import CliRunner

from fairhull.cli.main import app
from fairhull.errors import FairhullError
from tests.support.paths import DATA


def run(*arguments):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def starter(tmp_path):
    run("init", tmp_path)
    return tmp_path / "fleet.toml"


def test_init_never_overwrites(starter):
    starter.write_text("mine")
    with pytest.raises(FairhullError, match="already exists"):
        run("init", starter)
    assert starter.read_text() == "mine"


def test_the_table_says_what_it_rests_on(starter):
    starter.write_text(starter.read_text().replace("174.0", "210.0").replace("50500", "61000"))
    text = " ".join(run("power", "--fleet", starter, "--ship", "my-ship").split())
    assert "holtrop used" in text
    assert "hollenbach not used: length is 210, outside 42 to 205" in text
    assert "lwl_m 214.2 Kristensen 2017" in text


@pytest.mark.parametrize(
    ("case_id", "flags", "expected", "column"),
    [
        ("holtrop-1982", "--method holtrop_1982", "r_total_kN", "calm_resistance_n"),
        ("holtrop-1984", "--method holtrop", "r_total_kN", "calm_resistance_n"),
        ("holtrop-1984-tanker-power", "--method holtrop", "r_total_kN", "calm_resistance_n"),
        ("hollenbach-design", "--method hollenbach", "r_mean_kN", "calm_resistance_n"),
        (
            "snnm-irregular",
            "--wave-height-m 2 --wave-period-s 7 --wave-angle-deg 0",
            "r_cos2_spread_kN",
            "wave_resistance_n",
        ),
    ],
)
def test_reference_cases_through_the_command(tmp_path, case_id, flags, expected, column):
    reference = json.loads((DATA / "powering-values.json").read_text())
    case = next(case for case in reference["cases"] if case["id"] == case_id)
    keys = reference["ships"][case["ship"]]
    draught = (keys["draught_fore_m"] + keys["draught_aft_m"]) / 2
    keys = {
        "id": "a",
        "type": "tanker",
        "lpp_m": keys["lwl_m"],
        "design_draught_m": draught,
        "service_speed_kn": 15,
    } | keys
    (tmp_path / "fleet.toml").write_text("[[ship]]\n" + "\n".join(f"{key} = {value!r}" for key, value in keys.items()))
    speeds = str(case["inputs"]["speed_kn"]).strip("[]")
    rows = json.loads(run("power", "--fleet", tmp_path / "fleet.toml", "--speed-kn", speeds, "--json", *flags.split()))
    values = case["expected"][expected]
    values = values[: len(rows)] if isinstance(values, list) else [values]
    assert [row[column] / 1e3 for row in rows] == pytest.approx(values, rel=0.004)


def test_comparing_holds_all_else_equal(starter):
    weather = ("--speed-kn", "12", "--wind-speed-ms", "9", "--water-depth-m", "40", "--json")
    rows = json.loads(run("power", "--fleet", starter, *weather, "--compare"))
    power = {row.get("method"): row["shaft_power_kw"] for row in rows}
    assert [power["snnm"], power["raven"], power["b_series"]] == pytest.approx([power[None]] * 3)
    assert power["hollenbach_minimum"] < power["hollenbach"] < power["hollenbach_maximum"]
    assert {"fujiwara", "stawave_1", "lackenby", "simple", "townsin_kwon"} <= set(power)
    assert power["stawave_2"] == pytest.approx(
        json.loads(run("power", "--fleet", starter, *weather, "--method", "stawave-2"))[0]["shaft_power_kw"]
    )


def test_light_slime_costs_what_an_independent_calculation_says(starter):
    clean, slimy = (
        json.loads(run("power", "--fleet", starter, "--speed-kn", 13, "--json", *flags))[0]["shaft_power_kw"]
        for flags in ((), ("--sand-roughness-um", 100))
    )
    assert slimy / clean == pytest.approx(1.15, abs=0.015)


def test_the_plot_stands_alone_and_keeps_a_name_as_text(starter, tmp_path):
    starter.write_text(starter.read_text().replace("My Ship", "</script><b>bold"))
    run("power", "--fleet", starter, "--plot", tmp_path / "plot.html")
    page = (tmp_path / "plot.html").read_text()
    assert "Speed through water" in page
    assert "<script src" not in page
    assert "lt;b" in page
    assert "<b>bold" not in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--speed-kn fast", "numbers separated by commas"),
        ("--speed-kn 12,nan", "between 0 and 60"),
        ("--speed-kn -3", "between 0 and 60"),
        ("--method holtrup", "choose from holtrop"),
        ("--method learned", "needs the key resistance_model"),
        ("--water-depth-m 5", "from the surface"),
        ("--ship my-shop", "Did you mean 'my-ship'"),
        ("--plot fleet.toml", "must end in .html"),
        ("--plot no/such/folder.html", "cannot write"),
    ],
)
def test_mistakes_are_explained(starter, flags, message):
    with pytest.raises(FairhullError, match=message):
        run("power", "--fleet", starter, *flags.split())


def test_a_terminal_without_the_degree_sign_still_gets_the_table(starter):
    result = CliRunner(charset="ascii").invoke(app, ["power", "--fleet", str(starter)], catch_exceptions=False)
    assert "15 ?C" in result.stdout
