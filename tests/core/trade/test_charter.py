import math

import numpy as np
import pytest

from fairhull_core.trade.charter import Performance, Period, Reason, Terms, Warranty, assess, shortfall, with_clean_hull
from fairhull_core.trade.idle_clause import Clause, HullWork, Spell, idling
from fairhull_core.trade.periods import NO_OBSTACLE, REASONS, Pieces, Unwarranted, divide
from tests.support.worked_cases import worked

DAY_S = 86_400
BEAUFORT_TOP_KN = {3: 10, 4: 16, 6: 27}
WARRANTY = Warranty(13, 25)
FAIR = Period(24, 288, 27, wind_kn=10, wave_m=1)
ROUGH = FAIR._replace(distance_nm=240, wind_kn=30)


def test_a_warranty_without_about():
    given, expected, near = worked("warranty_without_about")
    good = Performance(24, given["good_weather_speed_kn"], given["good_weather_fuel_t_per_day"])
    warranty = Warranty(given["warranted_speed_kn"], given["warranted_fuel_t_per_day"])
    found = shortfall(given["distance_nm"], good, warranty, Terms(speed_allowance_kn=0, fuel_allowance=0))
    assert found._asdict() == near(expected)


@pytest.mark.parametrize("name", worked("warranty_set_off")[1])
def test_savings_are_set_off(name):
    given, expected, near = worked("warranty_set_off")
    sailed, _, corrected = name.partition("_less_")
    speed_kn, t_per_day = given["good_weather"][sailed].values()
    hours = given["distance_nm"] / speed_kn
    period = Period(hours, given["distance_nm"], t_per_day * hours / 24, 10, 1, following_current_kn=0.4)
    warranty = Warranty(given["warranted_speed_kn"], given["warranted_fuel_t_per_day"])
    found = assess([period], [warranty], Terms(currents="correct_speed") if corrected else Terms()).shortfall
    claim = found.claim(given["hire_per_day"], given["fuel_price_per_t"])
    assert found._asdict() | {"claim": claim} == near(expected[name])


def test_the_published_case_of_time_lost():
    given, expected, near = worked("warranty_time")
    good = Period(given["good_weather_h"], given["good_weather_nm"], wind_kn=10, wave_m=1)
    rest = Period(150, given["voyage_nm"] - given["good_weather_nm"], wind_kn=30)
    found = assess([good, rest], [Warranty(given["warranted_speed_kn"], 20)], Terms())
    days = found.distance_nm / found.good.speed_kn / 24
    assert [found.good.speed_kn, days, days - found.shortfall.hours_lost / 24] == near(list(expected.values()))
    assert math.isnan(found.shortfall.over_consumption_t)
    assert math.isnan(found.shortfall.claim(15_000, 600))  # a saving of fuel might be set off


@pytest.mark.parametrize("wave_m", [1.25, 2.0])
def test_good_weather(wave_m):
    given, expected, near = worked("warranty_good_weather")
    periods = [
        Period(hours, nm, fuel_t, BEAUFORT_TOP_KN[force], *sea)
        for hours, nm, fuel_t, force, *sea in map(dict.values, given["periods"])
    ]
    found, wanted = assess(periods, [WARRANTY], Terms(wave_m=wave_m)), dict(expected[f"wave_limit_{wave_m}_m"])
    assert [n for n, reason in enumerate(found.reasons, 1) if reason is Reason.GOOD] == wanted.pop("good_periods")
    assert found.reasons[3:5] == [Reason.WIND, Reason.ADVERSE_CURRENT]
    assert [*found.good[1:], *found.shortfall] == near(list(wanted.values()))


@pytest.mark.parametrize(
    ("periods", "terms", "why_not"),
    [
        ([ROUGH] * 3, {}, "no period counts as good weather"),
        ([FAIR._replace(wind_kn=math.nan)] * 3, {}, "no period counts as good weather"),
        ([FAIR._replace(wave_m=math.nan)] * 3, {}, "no period counts as good weather"),
        ([FAIR._replace(wave_m=math.nan)] * 3, {"needs_waves": False}, None),
        ([FAIR] * 3, {"currents": "correct_speed"}, "no period counts as good weather"),
        ([FAIR._replace(following_current_kn=-1)], {"currents": "ignore"}, None),
        ([FAIR, *[ROUGH] * 29], {}, "only 24 hours count as good weather, and 36 are needed"),
        ([FAIR, ROUGH, FAIR], {"shortest_spell_hours": 48}, "no period counts as good weather"),
        ([FAIR, FAIR, ROUGH], {"shortest_spell_hours": 48}, None),
        ([FAIR._replace(obstacle=Reason.SUSPENDED)], {}, "the warranty was suspended after idling"),
    ],
)
def test_what_is_not_assessable(periods, terms, why_not):
    found = assess(periods, [WARRANTY], Terms(**terms))
    assert found.why_not == why_not
    assert math.isnan(found.shortfall.hours_lost) == bool(why_not)


def test_hours_that_are_not_warranted_add_no_distance():
    found = assess([FAIR, ROUGH, FAIR._replace(obstacle=Reason.EXCLUDED)], [WARRANTY], Terms())
    assert found.shortfall.hours_lost == pytest.approx(528 / 12 - 528 / 12.5)


def test_the_fuel_tells_which_speed_was_ordered():
    eco = Warranty(11.5, 18)
    slow_at_full_power, at_eco = FAIR._replace(distance_nm=276), FAIR._replace(distance_nm=276, fuel_t=18.5)
    assert [assess([day], [eco, WARRANTY], Terms()).warranty for day in (slow_at_full_power, at_eco)] == [WARRANTY, eco]


def test_fouling_explains_a_shortfall():
    found = assess([FAIR], [WARRANTY], Terms())
    assert with_clean_hull(found, 0.0, Terms()) == with_clean_hull(found, -0.1, Terms()) == found.shortfall
    # With 1 / 1.02³ of the fuel left for a clean hull, the same power gives 2 % more speed.
    assert with_clean_hull(found, 1 - 1.02**-3, Terms()).hours_lost == pytest.approx(288 / 12.24 - 288 / 12.5)
    assert with_clean_hull(found, 1.2, Terms()).hours_lost < 0  # the upper end of a very wide interval


def test_the_hull_fouling_clause():
    given, expected, near = worked("hull_fouling_clause")
    spells, work, now_s = [], [], 0
    for event in given["events"]:
        days = event.get("idle_days") or event.get("inspection_and_cleaning_days") or event["sailed_hours"] / 24
        spells.append(Spell(now_s, now_s := now_s + days * DAY_S, "sailed_hours" in event, event.get("speed_kn", 0)))
        if "inspection_and_cleaning_days" in event:
            work.append(HullWork(now_s, is_cleaning=True))
    found = idling(spells, work, Clause(given["limit_days"], *given["reset_passage"].values()))
    ((since_s, until_s),) = found.suspensions
    assert [since_s / DAY_S, until_s / DAY_S, found.idle_days] == near(list(expected.values())[:3])
    assert (not since_s <= spells[3].since_s < spells[3].until_s <= until_s) == expected[
        "passage_of_96_hours_is_warranted"
    ]


def idle_story(*spells, work=()):
    """Each spell is its days and its speed."""
    ends = np.cumsum([0, *(days for days, _ in spells)]) * DAY_S
    made = [Spell(a, b, kn > 0, kn) for a, b, (_, kn) in zip(ends, ends[1:], spells, strict=False)]
    found = idling(made, [HullWork(day * DAY_S, *rest) for day, *rest in work], Clause())
    return [(since_s / DAY_S, until_s / DAY_S) for since_s, until_s in found.suspensions]


def test_idle_days_must_exceed_the_limit_and_only_a_real_passage_resets_them():
    assert idle_story((15, 0), (5, 12)) == []
    assert idle_story((10, 0), (0.5, 12), (0.5, 12), (10, 0)) == []
    assert idle_story((10, 0), (3, 8), (10, 0)) == [(18, math.inf)]
    assert idle_story((10, 0), (0.5, 12), (1, 0), (0.5, 12), (10, 0)) == [(16, math.inf)]


def test_an_inspection_restores_the_warranty_unless_it_calls_for_cleaning():
    assert idle_story((20, 0), work=[(18, False, 1)]) == [(15, 18)]
    assert idle_story((20, 0), (9, 12), work=[(18, False, 1), (18, False, None, 50), (29, True)]) == [(15, 29)]
    assert idle_story((40, 0), work=[(18, True)]) == [(15, 18), (33, math.inf)]


def pieces(hours, speed_kn, fuel_t_per_day, *, reports, **others):
    ends_s = 12 * 3600 + 3600.0 * np.cumsum([0, *hours])
    count, fuel = len(hours), np.array(fuel_t_per_day, float)
    usual = {"wind_kn": 10.0, "wave_m": 1.0, "following_current_kn": np.nan, "obstacle": NO_OBSTACLE}
    columns = {name: np.broadcast_to(others.get(name, value), count) for name, value in usual.items()}
    report = np.arange(count) if reports else np.full(count, -1)
    return Pieces(ends_s[:-1], ends_s[1:], report, np.array(speed_kn, float), fuel, fuel, **columns)


def test_a_day_partly_in_port_makes_no_claim_but_a_slow_day_at_full_power_does():
    _, periods = divide(
        pieces([24] * 7, [10, 13, 13, 9, 13, 13, 11], [19, 25, 25, 15, 25, 25, 25], reports=True), [], 6
    )
    assert [period.obstacle for period in periods] == [
        Reason.NOT_SEA_PASSAGE,
        None,
        None,
        Reason.ENGINE_EASED,
        *[None] * 3,
    ]


def test_a_data_log_is_judged_by_fixed_hours():
    wind_kn = np.r_[[10.0] * 6, [14, 20] * 3, [np.nan] * 3, [10] * 9]
    obstacle = np.where(np.arange(24) >= 21, REASONS.index(Reason.SHALLOW_WATER), NO_OBSTACLE)
    log = pieces([1] * 24, [5, *[12] * 23], [3, *[24] * 23], reports=False, wind_kn=wind_kn, obstacle=obstacle)
    _, periods = divide(log, [Unwarranted(log.since_s[4], log.since_s[6], Reason.EXCLUDED)], 6)
    assert [period[:3] for period in periods[1:]] == [(3, 36, 3), (2, 24, 2), *[(6, 72, 6)] * 3]
    assert assess(periods, [WARRANTY], Terms()).reasons == [
        *(Reason.NOT_SEA_PASSAGE, Reason.GOOD, Reason.EXCLUDED, Reason.WIND, Reason.NO_WIND, Reason.SHALLOW_WATER)
    ]
