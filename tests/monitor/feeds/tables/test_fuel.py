"""Fuel by consumer and grade, grades with figures of their own, and the fuel that remains on board."""

import json

import pytest

from fairhull.errors import FairhullError, Problem
from tests.support.tables import draft_of, fleet_of, fuels_of

HEAVY = "heavy_fuel_oil"
BY_DAY = 'fields.period_h = "H"\n[fuel]\nunit = "t"\n'


def log(columns, *rows):
    return f"time;H;{columns}\n" + "".join(f"2024-03-{day:02}T12:00Z;24;{row}\n" for day, row in enumerate(rows, 1))


def test_real_tonnes_are_kept_beside_their_energy(read):
    columns = 'main = { "ME HFO" = "hfo", "ME gas" = "lng" }\nother = { "D/G" = "mgo", Boiler = "own", IGG = "mgo" }'
    batch = read(log("ME HFO;ME gas;D/G;Boiler;IGG", "1;10;2;0.5;0.1", "0;0;2;;"), BY_DAY + columns)
    assert fuels_of(batch) == [
        {
            ("main", HEAVY): 1,
            ("main", "lng"): 10,
            ("auxiliary", "diesel"): 2,
            ("boiler", HEAVY): 0.5,
            ("other", "diesel"): 0.1,
        },
        {("main", HEAVY): 0, ("auxiliary", "diesel"): 2},
    ]
    assert batch.readings["fuel_t_per_day"][0] == pytest.approx(1 + 480 / 40.2)


def test_a_sum_that_lacks_a_part_is_left_out_whole(read):
    columns = 'main = { A = "hfo", B = "mgo" }\nother = { AE = "mgo", Boiler = "mgo" }'
    batch = read(log("sog_kn;A;B;AE;Boiler", "12;20;x;2;1", "12;20;1;2;x", "12;;;2;1"), BY_DAY + columns)
    assert fuels_of(batch) == [{}, {("main", HEAVY): 20, ("main", "diesel"): 1}, {}]


def test_a_certified_blend_counts_by_its_components(read):
    """MEPC.1/Circ.905: the carbon factor of a certified biofuel is its well-to-wake figure times its heating value."""
    grades = "grades = { B30 = { blend = { fame = 0.3, lfo = 0.7 } }, FAME = { lcv_mj_kg = 37.5, wtt_g_mj = 16 } }\n"
    batch = read(log("ME;Type", "20;B30", "20;B30LFO"), BY_DAY + grades + 'main.ME.grade_column = "Type"\nother = {}')
    assert batch.readings["co2_t_per_day"].to_list() == pytest.approx([6 * 0.6 + 14 * 3.151] * 2)
    assert batch.readings["fuel_t_per_day"][0] == pytest.approx((6 * 37.5 + 14 * 41.2) / 40.2)
    fame = {"consumer": "main", "grade": "fame", "t_per_day": 6, "lcv_mj_kg": 37.5, "wtt_g_mj": 16}
    assert json.loads(batch.readings["fuels"][0])[0] == fame


def test_a_columns_own_carbon_factor_holds_whatever_it_is_called(read):
    batch = read(log("FAME", "10"), BY_DAY + "main.FAME = { lcv_mj_kg = 37, co2_t_per_t = 0.6 }\nother = {}")
    assert batch.readings["co2_t_per_day"][0] == pytest.approx(6)


def test_an_unknown_word_stays_the_name_of_its_fuel(read):
    batch = read(log("ME;Type", "20;Tar"), BY_DAY + 'main.ME = { grade = "hfo", grade_column = "Type" }')
    assert (fuels_of(batch), batch.readings["fuel_t_per_day"][0]) == ([{("main", "Tar"): 20}], 20)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("grades.X = { blend = { fame = 0.3, lfo = 0.6 } }", "must add up to 1, not 0.9"),
        ("grades.X = { blend = { X = 1.0 } }", "grades.X: 'X' is not one of"),
        ("grades.X = { wtt_g_mj = 15 }", "grades.X: 'X' is not one of"),
        ('grades.X = { grade = "fame", lcv_mj_kg = 37000 }', "X: lcv_mj_kg is 37000, but should be less"),
        ('remaining.ME = { grade = "hfo", unit = "t/day" }', "must be an amount"),
        ('main.ME = { grade = "hfo", instead_of = "AE" }', "instead_of names 'AE'"),
    ],
)
def test_faults_in_the_columns_file(read, lines, message):
    with pytest.raises(FairhullError, match=message):
        read(log("ME", "20"), BY_DAY + lines)


def test_a_field_named_for_another_grade_is_warned_of(read):
    (warning,) = read(log("ME LNG", "20"), '[fields]\nperiod_h = "H"\nfuel_t_per_day = "ME LNG"').warnings
    assert (warning.cause, warning.place.column) == (Problem.GRADE, "ME LNG")


def test_fuels_as_a_message_has_them(read):
    lines = [
        {"time": f"2024-03-0{day}T12:00Z", "sog_kn": 9, "fuels": [{"consumer": "main", "grade": "MGO", "t_per_day": t}]}
        for day, t in ((1, 8), (2, -1))
    ]
    batch = read("\n".join(map(json.dumps, lines)))
    assert fuels_of(batch) == [{("main", "diesel"): 8}, {}]
    assert "fuels.0.t_per_day" in batch.rejects[0].reason


def test_a_draft_takes_the_grade_from_the_column_that_names_it(read, tmp_path):
    text = log("ME cons (mt);Fuel type", "20;HFO", "20;MGO", "20;Eco").replace(";H;", ";Steaming hours;")
    (tmp_path / "log").write_text(text)
    batch = read(text, draft_of(tmp_path / "log").replace('Eco = "?"', 'Eco = "lfo"'))
    assert batch.readings["fuel_t_per_day"].to_list() == pytest.approx([20, 20 * 42.7 / 40.2, 20 * 41.2 / 40.2])


@pytest.mark.parametrize(("row", "is_stray"), [("12;240", True), ("21;129", False), ("6;26", False)])
def test_a_slipped_decimal_mark_in_fuel_is_told_from_full_speed_and_from_a_storm(read, row, is_stray):
    batch = read(log("sog_kn;ME", "12;23", "12;24", row, "12;24", "0;1", "12;23"), BY_DAY + 'main.ME = "hfo"')
    strays = [warning for warning in batch.warnings if warning.cause is Problem.STRAY_FUEL]
    assert ["line 4: the main engines' fuel is 240.0 t a day, but 24.0 t" in one for one in strays] == [True] * is_stray
    assert len(batch.readings) == 6


STOCKS = BY_DAY + 'main.ME = "hfo"\nremaining.ROB = { grade = "hfo", bunkered = "In" }\n'


@pytest.mark.parametrize(
    ("stocks", "said"),
    [
        (["500;", "478.3;", "756;300", "734;"], None),
        (["500;", ";", ";300", "734;"], None),
        (
            ["500;", "478;", "446;", "424;"],
            "line 4: the fuel remaining on aurora fell by 32.0 t since the last row that",
        ),
        (["500;", "476.5;", "453;", "429.5;"], "fell by 70.5 t over the whole file, but 66.0 t is reported"),
    ],
)
def test_the_stocks_check_the_reported_consumption(read, stocks, said):
    batch = read(log("ME;AE;ROB;In", *(f"20;2;{stock}" for stock in stocks)), STOCKS + 'other.AE = "hfo"')
    assert batch.readings["co2_t_per_day"].to_list() == pytest.approx([22 * 3.114] * 4)
    assert [said in warning for warning in batch.warnings] == [True] * bool(said)


def test_beside_the_main_engines_fuel_the_stocks_give_the_rest(read):
    batch = read(log("ME;ROB;In", "20;500;", "20;477;", "20;490;", "20;480;"), STOCKS)
    assert batch.readings["co2_t_per_day"].to_list() == pytest.approx([None, 23 * 3.114, None, 10 * 3.114])
    assert "has risen by more than was bunkered" in batch.rejects[0].reason
    assert "but 20.0 t is reported as burnt" in batch.warnings[0]


def test_the_stocks_alone_give_no_main_fuel_for_a_day_partly_in_port(read, tmp_path):
    text = "time;Steaming hours;Distance (nm);Opening stock HFO (mt);Closing stock HFO (mt)\n"
    text += "2024-03-01T12:00Z;24;300;522;500\n2024-03-02T12:00Z;24;300;500;478\n2024-03-03T12:00Z;6;75;478;470\n"
    (tmp_path / "log").write_text(text)
    batch = read(text, draft_of(tmp_path / "log").replace('day = "?"', "day = 2"))
    assert batch.readings["fuel_t_per_day"].to_list() == [None, 20, None]
    assert batch.readings["co2_t_per_day"][2] * 6 / 24 == pytest.approx(8 * 3.114)


def test_engine_load_is_a_share_of_the_rated_power(read, tmp_path):
    text = "time;ME 1 load %;ME 2 load %\n2024-03-01T12:00Z;70;60\n2024-03-02T12:00Z;50 %;50 %\n"
    (tmp_path / "log").write_text(text)
    columns = draft_of(tmp_path / "log").replace('"?"', '"yes"')
    assert read(text, columns, fleet=fleet_of("aurora", mcr_kw=8000)).readings["shaft_power_kw"].to_list() == [
        5200,
        4000,
    ]
    assert "Give its mcr_kw" in read(text, columns).warnings[-1]
