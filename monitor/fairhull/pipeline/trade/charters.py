"""Each passage under a charter against its warranty, with the periods on which the result rests."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from fairhull import words
from fairhull.batch import TIME
from fairhull.fleet import Ship
from fairhull.fleet.charters import Charter
from fairhull.fleet.policy import Costs
from fairhull.intake.rows import IS_PARTLY_AT_SEA
from fairhull.pipeline import leg_stage
from fairhull.pipeline.estimate_stage import STORED_BLOCK_SCHEMA
from fairhull.pipeline.flags import FromFeed
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.sources import graded, rates_t_per_day
from fairhull.pipeline.step import Step
from fairhull.pipeline.trade.rows import Row, as_frame, as_time, in_seconds, midnight_s, sentences
from fairhull.store import frames, legs, spans, trade
from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.constants import DAY_S, HOUR_S, KNOT_M_S
from fairhull_core.decisions.burn import burn
from fairhull_core.decisions.legs import EARLIER_BLOCKS, cut
from fairhull_core.decisions.proof import is_fouling_known
from fairhull_core.fouling.groups import Groups
from fairhull_core.fouling.screening import SHALLOW_DRAUGHTS, Verdict, deep_water_m
from fairhull_core.trade import charter as method
from fairhull_core.trade.charter import Assessment, Period, Reason, Terms, Warranty
from fairhull_core.trade.idle_clause import Clause, HullWork, Spell, idling
from fairhull_core.trade.periods import NO_OBSTACLE, REASONS, Pieces, Unwarranted, divide

_DAYS_AT_ONCE = 400  # of blocks, over all ships: it bounds the memory
_SHORTEST_REPORT_S = 2 * HOUR_S
_SMALL_SAMPLE = 0.15  # of a passage: a judgement on when to warn
_LEG_SCHEMA: dict[str, pl.DataType] = {
    **dict.fromkeys(("since", "until", "departed_at", "told_at"), TIME),
    **dict.fromkeys(("distance_nm", "distance_hours", "draught_m_hours", "draught_hours"), pl.Float64()),
    "sailing": pl.Boolean(),
}
_OBSTACLES = {Verdict.IMPLAUSIBLE: Reason.FAULTY_DATA}
_IN_LOGS = {Verdict.MANOEUVRING: Reason.MANOEUVRING, Verdict.FROZEN_SENSOR: Reason.FAULTY_DATA}
_SOURCES = ("weather feed", "ship's anemometer", "ship's report", "ship's data log", "not recorded")
_ENDS = ("", "_low", "_high")


class _Passage(NamedTuple):
    ship: Ship
    charter: Charter
    since_s: float
    until_s: float
    told_s: float  # the last block that it rests on
    draught_m: float
    is_under_way: bool
    unwarranted: list[Unwarranted]
    set_aside: list[tuple[float, float]]


def redo(step: Step, changed: pl.DataFrame) -> None:
    """Replaces each ship's passages from the last that began before its `since`."""
    connection, ships = step.locked.connection, step.locked.models.ships
    is_chartered = pl.Series([any(c.warranties for c in ships[key].charters) for key in changed["ship"]])
    starts = changed.filter(is_chartered)
    starts = trade.last_departures(connection, starts) if len(starts) else starts
    trade.delete_passages(connection, pl.concat([starts, changed.filter(~is_chartered)]))
    if starts.is_empty():
        return
    read = pl.DataFrame(
        [(key, _first_needed(ships[key], since)) for key, since in starts.iter_rows()], starts.schema, orient="row"
    )
    sailed = in_seconds(trade.legs_from(connection, read, _LEG_SCHEMA)).rows_by_key("ship", named=True)
    events = in_seconds(step.events(changed["ship"].to_list())).rows_by_key("ship", named=True)
    passages = [
        passage
        for key, start_s in in_seconds(starts).sort("ship").iter_rows()
        for passage in _passages(ships[key], sailed.get(key, []), events.get(key, []), start_s)
    ]
    days = np.cumsum([(passage.told_s - passage.since_s) / DAY_S for passage in passages])
    for _, batch in groupby(zip(days // _DAYS_AT_ONCE, passages, strict=True), lambda pair: pair[0]):
        results = list(_assessed(step.locked, [passage for _, passage in batch]))
        frames.insert(connection, "charter_passages", as_frame(row for row, _ in results))
        frames.insert(connection, "charter_periods", as_frame(row for _, periods in results for row in periods))


# Passages, and the hours of them that are not warranted


def _span_s(ship: Ship, charter: Charter) -> tuple[float, float]:
    """It holds on the day of redelivery, unless the next charter begins then."""
    ends_s = [midnight_s(later.from_) for later in ship.charters if later.from_ > charter.from_]
    ends_s += [midnight_s(charter.until) + DAY_S] if charter.until else []
    return midnight_s(charter.from_), min(ends_s, default=math.inf)


def _first_needed(ship: Ship, since: datetime) -> datetime:
    """Idle days count from delivery."""
    counted = [_span_s(ship, charter) for charter in ship.charters if charter.idle_days]
    return as_time(min([since.timestamp(), *(first_s for first_s, last_s in counted if last_s > since.timestamp())]))


def _passages(ship: Ship, sailed: Sequence[Row], events: Sequence[Row], start_s: float) -> Iterator[_Passage]:
    set_aside = [(event["time"], event["until"]) for event in events if event["kind"] == "excluded_period"]
    moves = [list(own) for _, own in groupby((leg for leg in sailed if leg["sailing"]), lambda leg: leg["departed_at"])]
    for charter in ship.charters:
        first_s, last_s = _span_s(ship, charter)
        if not charter.warranties or last_s <= start_s:
            continue
        unwarranted = [
            Unwarranted(-math.inf, first_s, Reason.OUTSIDE_CHARTER),
            Unwarranted(last_s, math.inf, Reason.OUTSIDE_CHARTER),
            *(Unwarranted(e.from_.timestamp(), e.until.timestamp(), Reason.EXCLUDED) for e in charter.exclusions),
            *_suspensions(charter, [leg for leg in sailed if first_s <= leg["since"] < last_s], events),
        ]
        for own in moves:
            since_s, until_s = own[0]["departed_at"], own[-1]["until"]
            is_move = _sum(own, "distance_nm") >= ship.voyages.shortest_passage_nm
            if is_move and start_s <= since_s < last_s and until_s > first_s:
                draught_m = _sum(own, "draught_m_hours") / (_sum(own, "draught_hours") or math.nan)
                told_s = max(leg["told_at"] for leg in own)
                yield _Passage(
                    ship, charter, since_s, until_s, told_s, draught_m, own[-1] is sailed[-1], unwarranted, set_aside
                )


def _sum(rows: Sequence[Row], name: str) -> float:
    return math.fsum(row[name] for row in rows if not math.isnan(row[name]))


def _suspensions(charter: Charter, sailed: Sequence[Row], events: Sequence[Row]) -> list[Unwarranted]:
    if charter.idle_days is None:
        return []
    spells = [
        Spell(leg["since"], leg["until"], leg["sailing"], leg["distance_nm"] / (leg["distance_hours"] or math.nan))
        for leg in sailed
    ]
    work = [
        HullWork(event["time"], event["kind"] != "hull_inspection", event["imo_rating"], event["fouling_rating"])
        for event in events
        if event["kind"] in ("hull_inspection", "hull_cleaning", "dry_dock")
    ]
    clause = Clause(charter.idle_days, charter.idle_reset_hours, charter.idle_reset_speed_kn)
    return [Unwarranted(*suspension, Reason.SUSPENDED) for suspension in idling(spells, work, clause).suspensions]


# The blocks of passages


def _assessed(locked: LockedShips, passages: Sequence[_Passage]) -> Iterator[tuple[Row, list[Row]]]:
    table = _pieces(locked, passages)
    places = locked.models.index(pl.Series([passage.ship.id for passage in passages]))
    for passage, place in zip(passages, places, strict=True):
        within = (table["ship"] == place) & (table["until_s"] > passage.since_s) & (table["since_s"] < passage.until_s)
        if within.any():
            yield _judged(passage, {name: values[within] for name, values in table.items()})


def _blocks(locked: LockedShips, passages: Sequence[_Passage]) -> pl.DataFrame:
    rows = [(p.ship.id, as_time(p.since_s // DAY_S * DAY_S), as_time(p.told_s)) for p in passages]
    periods = pl.DataFrame(rows, spans.SPAN_SCHEMA, orient="row")
    periods = periods.group_by("ship").agg(pl.col("since").min(), pl.col("until").max())
    cuts = periods.select("ship", day=pl.col("since").dt.date())
    blocks = [
        legs.blocks_before(locked.connection, cuts, STORED_BLOCK_SCHEMA, EARLIER_BLOCKS + 1),
        spans.select(locked.connection, "blocks", STORED_BLOCK_SCHEMA, periods),
    ]
    earlier = cuts.with_columns(pl.col("day") - timedelta(days=1))
    hull_days = legs.hull_days(locked.connection, earlier, leg_stage.DAILY_NUMBERS)
    with_days = pl.concat(blocks).with_columns(day=pl.col("time").dt.date())
    return with_days.join(hull_days, on=["ship", "day"], how="left").sort("ship", "time")


def _pieces(locked: LockedShips, passages: Sequence[_Passage]) -> dict[str, Floats]:
    """Columns for the stretches that the legs were summed from, whole: midnight does not divide a report."""
    blocks, models = _blocks(locked, passages), locked.models
    sailed, block_spans = leg_stage.as_sailed(blocks, models), leg_stage.block_spans(blocks, models)
    rates = burn(sailed, leg_stage.block_rules(blocks, models), models.fleet)
    # A data log may leave the fuel to the reports.
    metered = cut(sailed.ship, block_spans, rates.has_data, ~np.isnan(sailed.fuel_t_per_day))
    whole = cut(sailed.ship, block_spans, rates.has_data, graded(blocks, models).has_others)
    is_apart = metered.since_s != np.roll(metered.until_s, 1)
    runs = Groups.by(metered.block, metered.co2_block, whole.co2_block, np.cumsum(is_apart))
    block, main_t = metered.block[runs.first], sailed.fuel_t_per_day[metered.co2_block[runs.first]]
    is_report = sailed.is_mean & (block_spans.until_s - block_spans.since_s > _SHORTEST_REPORT_S)
    obstacle = np.full(len(blocks), NO_OBSTACLE)
    # Not by the block's verdict: on a shallow route the hull is judged in such water, but a warranty is not.
    deep_m = deep_water_m(blocks["stw_kn"].to_numpy() * KNOT_M_S, SHALLOW_DRAUGHTS * blocks["draught_m"].to_numpy())
    obstacle[blocks["water_depth_m"].to_numpy() < deep_m] = REASONS.index(Reason.SHALLOW_WATER)
    for verdict, reason in (_OBSTACLES | _IN_LOGS).items():
        applies = blocks["verdict"].eq_missing(verdict.value).to_numpy() & ~(is_report & (verdict in _IN_LOGS))
        obstacle[applies] = REASONS.index(reason)
    obstacle[blocks.select(IS_PARTLY_AT_SEA).to_series().to_numpy()] = REASONS.index(Reason.PART_DAY)
    of_blocks = {
        "ship": sailed.ship,
        "report": np.where(is_report, np.arange(len(blocks)), -1),
        "speed_kn": rates.per_hour["distance_nm"],
        "engine_t_per_day": 24 * rates.per_hour["fuel_t"],
        "wind_kn": sailed.wind_speed_m_s / KNOT_M_S,
        "wave_m": sailed.wave_height_m,
        "following_current_kn": sailed.following_current_kn,
        "obstacle": obstacle,
        **{f"fouling{end}": 24 * rates.per_hour[f"fouling_fuel{end}_t"] for end in _ENDS},
        **_sources(blocks, is_report),
    }
    return {name: values[block] for name, values in of_blocks.items()} | {
        "since_s": metered.since_s[runs.first],
        "until_s": metered.until_s[runs.last],
        "fuel_t_per_day": main_t,
        "whole_t_per_day": _whole_ship(blocks["fuels"], whole.co2_block[runs.first], main_t),
    }


def _sources(blocks: pl.DataFrame, is_report: Bools) -> dict[str, Indices]:
    """Places in _SOURCES. The power model prefers an anemometer to any other wind."""
    masks = blocks["weather_from_feed"].fill_null(0).cast(pl.Int32).to_numpy()
    own = np.where(blocks["weather_from_feed"].is_null().to_numpy(), 4, np.where(is_report, 2, 3))
    found = {f"{str(part.name).lower()}_source": np.where(masks & part, 0, own) for part in FromFeed}
    is_measured = (blocks["wind_rel_speed_ms"].is_not_null() & blocks["wind_rel_dir_deg"].is_not_null()).to_numpy()
    return found | {"wind_source": np.where(is_measured, 1, found["wind_source"])}


def _whole_ship(texts: pl.Series, block: Indices, main_t_per_day: Floats) -> Floats:
    """The main engines' fuel, and the tonnes of all other consumers."""
    found = np.full(len(block), np.nan)
    for place, text in enumerate(texts.gather(block) if texts.count() else ()):
        others = {fuel: t for fuel, t in rates_t_per_day(text or "[]").items() if fuel.consumer != "main"}
        if others:
            is_total = next(iter(others)).consumer == "total"
            found[place] = math.fsum(others.values()) + (0.0 if is_total else main_t_per_day[place])
    return found


# Results


def terms_of(ship: Ship, charter: Charter) -> Terms:
    return Terms(
        wind_kn=charter.good_weather_wind_kn or ship.voyages.good_weather_wind_kn,
        wave_m=charter.good_weather_wave_m or ship.voyages.good_weather_wave_m,
        needs_waves=ship.voyages.good_weather_needs_waves,
        currents=charter.currents,
        adverse_current_kn=ship.voyages.good_weather_adverse_current_kn,
        speed_allowance_kn=charter.about_speed_kn * charter.about,
        fuel_allowance=charter.about_fuel_pct / 100 * charter.about,
        shortest_spell_hours=charter.shortest_good_spell_hours,
        least_good_hours=charter.least_good_hours,
        least_good_share=charter.least_good_pct / 100,
    )


def _judged(passage: _Passage, table: dict[str, Floats]) -> tuple[Row, list[Row]]:
    ship, charter, terms = passage.ship, passage.charter, terms_of(passage.ship, passage.charter)
    table["since_s"], table["until_s"] = np.clip([table["since_s"], table["until_s"]], passage.since_s, passage.until_s)
    if charter.includes_auxiliaries:
        table["fuel_t_per_day"] = table["whole_t_per_day"]
    for since_s, until_s in passage.set_aside:
        table["obstacle"][(table["until_s"] > since_s) & (table["since_s"] < until_s)] = REASONS.index(Reason.SET_ASIDE)
    groups, periods = divide(
        Pieces._make(table[name] for name in Pieces._fields), passage.unwarranted, charter.log_period_hours
    )
    laden_from_m = charter.laden_from_m or method.usual_laden_from_m(ship.type, ship.design_draught_m)
    loading = method.loading_of(passage.draught_m, laden_from_m)
    warranties = [Warranty(w.speed_kn, w.fuel_t_per_day) for w in charter.warranties if w.loading == loading]
    found = method.assess(periods, warranties, terms)
    if not warranties:
        why_not = f"the charter has no warranty for a ship {_IN_WORDS[loading]}" if loading else "no draught is known"
        found = found._replace(why_not=why_not)
    hire_per_day = math.nan if charter.hire_per_day is None else charter.hire_per_day
    prices = hire_per_day, charter.fuel_price_per_t or ship.costs_on(as_time(passage.since_s).date()).fuel_price_per_t
    key = {"ship": ship.id, "departed_at": as_time(passage.since_s), "charter_from": charter.from_}
    listed = [key | row for row in _period_rows(charter, table, groups, periods, found.reasons)]
    is_good = groups.per_row(np.array([reason is Reason.GOOD for reason in found.reasons]))
    row = key | {
        "currency": ship.costs.currency,
        "last_seen_at": as_time(passage.until_s),
        "under_way": passage.is_under_way,
        "charter_name": charter.name,
        "loading": loading,
        "includes_auxiliaries": charter.includes_auxiliaries,
        "draught_m": passage.draught_m,
        "good_weather_terms": _terms_in_words(terms),
        "weather_source": _weather_source(listed),
        **_calculation(found, terms, *prices),
        **_fouling(found, terms, prices, {name: values[is_good] for name, values in table.items()}),
    }
    if (wave_m := ship.voyages.moderate_sea_wave_m) > terms.wave_m and warranties:
        wider = method.assess(periods, warranties, terms._replace(wave_m=wave_m))
        figures = {"wave_m": wave_m, "hours": wider.good.hours, "claim": round(wider.shortfall.claim(*prices), 2)}
        row |= {f"moderate_sea_{name}": value for name, value in (figures | wider.shortfall._asdict()).items()}
    unseen_hours = (passage.until_s - passage.since_s) / HOUR_S - math.fsum(period.hours for period in periods)
    return row | _verdict(row, found) | {"note": _note(row, found, charter, unseen_hours)}, listed


def _period_rows(
    charter: Charter, table: dict[str, Floats], groups: Groups, periods: list[Period], reasons: list[Reason]
) -> Iterator[Row]:
    measures = {"wind": "wind_kn", "wave": "wave_m", "current": "following_current_kn"}
    used = {
        part: np.bitwise_or.reduceat(
            (1 << table[f"{part}_source"].astype(int)) * ~np.isnan(table[measure]), groups.first
        )
        for part, measure in measures.items()
    }
    for place, (period, reason) in enumerate(zip(periods, reasons, strict=True)):
        since_s, until_s = table["since_s"][groups.first[place]], table["until_s"][groups.last[place]]
        agreed = (
            e.reason for e in charter.exclusions if e.from_.timestamp() < until_s and e.until.timestamp() > since_s
        )
        yield {
            "since": as_time(since_s),
            "until": as_time(until_s),
            "counted": reason is Reason.GOOD,
            "reason": f"{reason}: {next(agreed)}" if reason is Reason.EXCLUDED else reason.value,
            "warranted": reason.is_warranted,
            "hours": period.hours,
            "distance_nm": period.distance_nm,
            "speed_kn": period.distance_nm / period.hours,
            "fuel_t": period.fuel_t,
            "wind_kn": round(period.wind_kn, 2),
            "wave_height_m": period.wave_m,
            "following_current_kn": period.following_current_kn,
            **{
                f"{part}_source": " and ".join(name for bit, name in enumerate(_SOURCES) if masks[place] >> bit & 1)
                or None
                for part, masks in used.items()
            },
        }


def _calculation(found: Assessment, terms: Terms, hire_per_day: float, fuel_price_per_t: float) -> Row:
    time_value, fuel_value = found.shortfall.values(hire_per_day, fuel_price_per_t)
    row = {
        **found.shortfall._asdict(),
        "claim": round(found.shortfall.claim(hire_per_day, fuel_price_per_t), 2),
        "warranted_speed_kn": found.warranty and found.warranty.speed_kn,
        "warranted_fuel_t_per_day": found.warranty and found.warranty.fuel_t_per_day,
        "about_speed_kn": terms.speed_allowance_kn,
        "about_fuel_pct": 100 * terms.fuel_allowance,
        "distance_nm": found.distance_nm,
        "hours": found.hours,
        **{f"good_weather_{name}": value for name, value in found.good._asdict().items()},
        "hire_per_day": hire_per_day,
        "fuel_price_per_t": fuel_price_per_t,
        "time_value": round(time_value, 2),
        "fuel_value": round(fuel_value, 2),
    }
    if found.warranty and not found.why_not:
        row |= method.working(found.distance_nm, found.good, found.warranty, terms)._asdict()
    return row


def _fouling(found: Assessment, terms: Terms, prices: tuple[float, float], good: dict[str, Floats]) -> Row:
    """Its share of the fuel in good weather, and the part of the claim that a clean hull would have avoided."""
    hours, is_known = good["until_s"] - good["since_s"], ~np.isnan(good["fouling"])
    if not is_fouling_known(hours[is_known].sum(), hours.sum()):
        return {}
    row: Row = {}
    fuel, claim = float((good["engine_t_per_day"] * hours)[is_known].sum()), found.shortfall.claim(*prices)
    for end in _ENDS:
        share = float((good[f"fouling{end}"] * hours)[is_known].sum()) / (fuel or math.nan)
        left = method.with_clean_hull(found, share, terms).claim(*prices)
        row |= {f"fouling_fuel{end}_pct": round(100 * share, 1), f"claim_from_fouling{end}": round(claim - left, 0)}
    return row


# Words

_IN_WORDS = {"laden": "that is laden", "ballast": "in ballast"}


def _terms_in_words(terms: Terms) -> str:
    limit = f"of more than {terms.adverse_current_kn:g} kn " * bool(terms.adverse_current_kn)
    currents = {
        "exclude_adverse": f"Periods with an adverse current {limit}are left out. A favourable one is not deducted.",
        "correct_speed": "The speed is corrected for all currents.",
        "ignore": "Currents are ignored.",
    }
    return sentences(
        {
            f"Wind up to {terms.wind_kn:g} kn, and significant waves up to {terms.wave_m:g} m.": True,
            "A period without wave data is judged by its wind.": not terms.needs_waves,
            currents[terms.currents]: True,
            f"Good weather must last {terms.shortest_spell_hours:g} hours.": terms.shortest_spell_hours,
        }
    )


def _weather_source(periods: Sequence[Row]) -> str | None:
    parts = {}
    for part, name in (("wind", "Wind"), ("wave", "Waves"), ("current", "Current")):
        used = Counter(source for row in periods for source in (row[f"{part}_source"] or "").split(" and ") if source)
        parts[name] = " and ".join(source for source, _ in used.most_common())
    return " ".join(f"{name}: {used or 'no data'}." for name, used in parts.items()) if any(parts.values()) else None


def _verdict(row: Row, found: Assessment) -> Row:
    if found.why_not:
        return {"result": "not assessable", "finding": f"Not assessable: {found.why_not}."}
    hours, tonnes = found.shortfall
    how_long, how_much = (words.number(abs(value), 1 if abs(value) >= 0.1 else 3) for value in found.shortfall)
    time = f"{'lost' if hours > 0 else 'gained'} {how_long} hours" if hours else "lost no time"
    fuel = f"burned {how_much} t too much" if tonnes > 0 else f"saved {how_much} t of fuel"
    fuel = "its fuel was not measured" if math.isnan(tonnes) else fuel if tonnes else "burned no more than is allowed"
    falls_short = found.shortfall.hours_lost > 0 or found.shortfall.over_consumption_t > 0
    if row["claim"] > 0:
        result = "claim"
    elif falls_short:
        result = "set off" if row["claim"] == 0 else "shortfall"
    else:
        result = "speed within warranty" if math.isnan(tonnes) else "within warranty"
    return {"result": result, "finding": f"The ship {time}, and {fuel}."}


def _note(row: Row, found: Assessment, charter: Charter, unseen_hours: float) -> str:
    good, warranty, is_assessed = found.good, found.warranty, not found.why_not
    is_default = row["fuel_price_per_t"] == Costs().fuel_price_per_t
    usual_price = "Fairhull's default" if is_default else "the one set for the ship"
    is_eased = warranty and good.fuel_t_per_day < 0.85 * warranty.fuel_t_per_day and row["hours_lost"] > 0
    return sentences(
        {
            "This is an estimate, and not legal advice.": True,
            "The passage has not ended.": row["under_way"],
            f"{unseen_hours:.0f} hours have no data, and their miles are left out.": unseen_hours >= 1,
            f"Good weather is only {100 * good.hours / (found.hours or math.inf):.0f} % of the passage, which may be"
            " too small a sample.": is_assessed and good.hours < _SMALL_SAMPLE * found.hours,
            "The fuel is far below the warranty. If slow steaming was ordered, those hours do not count.": is_eased,
            "The ship sailed faster than warranted. If that was ordered, the fuel warranty may not apply.": (
                row["hours_lost"] < 0 < row["over_consumption_t"]
            ),
            f"The price of fuel is {usual_price}, and not the charter's.": row["fuel_value"] != 0
            and is_assessed
            and charter.fuel_price_per_t is None,
            "Without measured fuel no claim is given, because a saving may be set off.": row["hours_lost"] > 0
            and math.isnan(good.fuel_t_per_day),
            "No rate of hire was entered.": is_assessed and math.isnan(row["time_value"]),
            "Some hours are not warranted, because the ship had idled for more than"
            f" {charter.idle_days or 0:g} days and no inspection or cleaning had followed.": Reason.SUSPENDED
            in found.reasons,
        }
    )
