"""Each ship's stops, and its allowances and FuelEU balance by voyage and by year."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from statistics import fmean
from typing import NamedTuple

import polars as pl

from fairhull.batch import TIME
from fairhull.fleet import Ship
from fairhull.intake.fuels import USUAL_FUEL
from fairhull.messages import EARLIEST_TIME
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.sources import PROPELLING, burnt_t
from fairhull.pipeline.trade.port_list import port_list
from fairhull.pipeline.trade.rows import Row, as_frame, as_time, in_seconds, midnight_s, sentences
from fairhull.store import frames, trade
from fairhull_core.constants import HOUR_S
from fairhull_core.decisions.proof import is_fouling_known
from fairhull_core.fuel import GRADES
from fairhull_core.trade import carbon, schemes
from fairhull_core.trade.carbon import Estimate, Fuel, Use, allowances_t, fueleu
from fairhull_core.trade.ports import HIGH_SEAS
from fairhull_core.trade.schemes import SchemeShip, Share
from fairhull_core.trade.stops import DECIDING_S, StatedCall, Stop, StopRules, Stretch, find_stops
from fairhull_core.trade.voyages import Part, is_call, parts, year_of

_DECIDING = timedelta(seconds=DECIDING_S)
_SUMMED = [
    *("co2_hours", "distance_nm", "fuel_t", "ungraded_main_co2_t", "ungraded_other_co2_t", "co2_less_t", "co2_more_t"),
    *("fouling_fuel_t", "fouling_fuel_low_t", "fouling_fuel_high_t", "fuel_per_excess_t"),
]
_LEG_SCHEMA: dict[str, pl.DataType] = {
    **dict.fromkeys(("since", "until", "departed_at"), TIME),
    **dict.fromkeys(("draught_m_hours", "draught_hours", "to_lat", "to_lon", *_SUMMED), pl.Float64()),
    "sailing": pl.Boolean(),
    "fuels": pl.String(),
}


class _Burnt(NamedTuple):
    """The columns of `carbon_fuels` that a year sums up."""

    fuel: Fuel
    is_stated: bool
    is_provisional: bool
    ets: Share
    fueleu: Share
    fuel_t: float
    less_t: float
    more_t: float
    fouling_t: float
    fouling_low_t: float
    fouling_high_t: float


def scheme_ship(ship: Ship) -> SchemeShip:
    return SchemeShip(
        type=ship.type,
        gross_tonnage=ship.gross_tonnage,
        length_m=ship.lpp_m,
        has_ice_class=ship.carbon.ice_class,
        wind_share=ship.carbon.wind_propulsion_pct / 100,
        fueleu_in_eea_from=ship.carbon.fueleu_in_eea_from,
        penalty_years=ship.carbon.penalty_years,
    )


def redo(locked: LockedShips, changed: pl.DataFrame) -> pl.DataFrame:
    """Replaces all from the last port of call that nothing since each `since` bears on. Returns those times.

    Nothing crosses a sure call but the place of the one before it, so two calls are all that is read again.
    """
    connection, ships = locked.connection, locked.models.ships
    calls = trade.settled_calls(connection, changed.with_columns(pl.col("since") - _DECIDING))
    calls = changed.join(calls, on="ship", how="left").with_columns(pl.col("last", "previous").fill_null(EARLIEST_TIME))
    starts = calls.select("ship", since="last")
    read = calls.select("ship", since=(pl.col("previous") - _DECIDING).dt.truncate("1d"))
    legs = in_seconds(trade.legs_from(connection, read, _LEG_SCHEMA)).rows_by_key("ship", named=True)
    stated = in_seconds(trade.port_calls(connection, read)).fill_nan(-math.inf).rows_by_key("ship")
    stop_rows: list[Row] = []
    voyage_rows: list[Row] = []
    fuel_rows: list[Row] = []
    for key, start_s in in_seconds(starts).iter_rows():
        if not (own := legs.get(key)):
            continue
        ship, rules = ships[key], scheme_ship(ships[key])
        stops = _stops(ship, own, list(map(StatedCall._make, stated.get(key, []))))
        stop_rows += [_stop_row(key, stop, rules) for stop in stops if stop.since_s >= start_s]
        for voyage, burnt in _voyages(ship, rules, stops, own, start_s):
            voyage_rows.append(voyage)
            fuel_rows += burnt
    trade.replace_voyages(connection, starts, as_frame(stop_rows, 4), as_frame(voyage_rows), as_frame(fuel_rows, 9))

    fuels = trade.year_fuels(connection, starts).rows_by_key(["ship", "year"], named=True)
    years = [
        _year_row(ships[sums["ship"]], sums, fuels.get((sums["ship"], sums["year"]), []))
        for sums in trade.year_sums(connection, starts).iter_rows(named=True)
    ]
    frames.insert(connection, "carbon_years", as_frame(years, 5))
    return starts


# Stops


def _stops(ship: Ship, legs: Sequence[Row], calls: Sequence[StatedCall]) -> list[Stop]:
    stretches = [
        Stretch(leg["since"], leg["until"], leg["sailing"], leg["departed_at"], draught_m, leg["to_lat"], leg["to_lon"])
        for leg in legs
        for draught_m in [leg["draught_m_hours"] / (leg["draught_hours"] or math.nan)]
    ]
    rules = StopRules(ship.type, ship.design_draught_m, ship.shortest_stop_hours, ship.carbon.anchorage_in_port)
    return find_stops(stretches, calls, port_list(ship.carbon.ports), rules)


def _stop_row(key: str, stop: Stop, rules: SchemeShip) -> Row:
    port, call = stop.place.port, is_call(stop, rules)
    return {
        "ship": key,
        "arrived_at": as_time(stop.since_s),
        "left_at": as_time(stop.until_s),
        "port": port and port.code,
        "port_name": (port and (port.name or port.code)) or stop.stated_port,
        "port_of_call": call,
        "cargo": stop.cargo,
        "named_by": stop.named_by,
        "cargo_by": stop.cargo_by,
        "seen": stop.is_seen,
        "lat": stop.lat,
        "lon": stop.lon,
        "draught_before_m": round(stop.draught_before_m, 2),
        "draught_after_m": round(stop.draught_after_m, 2),
        "question": None if call is False else _question(stop) or None,
    }


def _question(stop: Stop) -> str:
    """What a `port_call` would settle."""
    if not stop.is_seen and not stop.cargo_by:
        return "There is no data for these hours. Did the ship call at a port?"
    candidates = stop.place.candidates
    by_country = {port.country: port.name for port in reversed(candidates) if port != HIGH_SEAS}
    choice = " or ".join(sorted(filter(None, by_country.values()))) if 1 < len(by_country) <= 3 else ""
    is_open = len(set(map(schemes.region_of, candidates))) != 1
    return sentences(
        {
            f'The port "{stop.stated_port}" is not known.': is_open and stop.stated_port,
            f"Was it {choice}?" if choice else "Which port was it?": is_open,
            "Was cargo worked?": stop.cargo is None,
            "It counts as a call, but the draught did not change. Was cargo worked?": stop.is_doubtful,
        }
    )


# Voyages


def _voyages(
    ship: Ship, rules: SchemeShip, stops: Sequence[Stop], legs: Sequence[Row], start_s: float
) -> Iterator[tuple[Row, list[Row]]]:
    """A row of `carbon_voyages` for each part and year with data, and its rows of `carbon_fuels`."""
    ends_s = [leg["until"] for leg in legs]
    sure = [stop for stop in stops if is_call(stop, rules)]
    open_s = next((stop.since_s for stop in stops if stop.until_s == ends_s[-1]), ends_s[-1])  # where the ship now is
    for part in parts(stops, rules):
        if part.since_s < start_s and start_s > EARLIEST_TIME.timestamp():
            continue
        by_year = defaultdict(list)
        for place in range(bisect_right(ends_s, part.since_s), len(legs)):
            leg = legs[place]
            if (within_s := min(leg["until"], part.until_s) - max(leg["since"], part.since_s)) <= 0:
                break
            by_year[year_of(leg["since"])].append((leg, within_s / (leg["until"] - leg["since"])))
        following = bisect_right(sure, part.since_s, key=lambda stop: stop.since_s)
        settling = sure[following] if following < len(sure) else None
        for year, shares in by_year.items():
            since_s = max(part.since_s if part.origin else legs[0]["since"], midnight_s(date(year, 1, 1)))
            until_s = min(part.until_s if part.destination else ends_s[-1], midnight_s(date(year + 1, 1, 1)))
            when = {"ship": ship.id, "year": year, "since": as_time(since_s)}
            sums, graded = _sums(shares)
            ets, in_fueleu = part.ets_share(rules, year), part.fueleu_share(rules, year)
            is_range = ets.low != ets.high or in_fueleu.low != in_fueleu.high
            is_provisional = is_range and len(part.origins) == 1 and not settling and part.until_s >= open_s
            burnt = _burnt(ship, sums, graded, (is_provisional, ets, in_fueleu))
            price = ship.costs_on(as_time(until_s - 1).date()).carbon_price_per_t
            row = when | _route(part) | _voyage_figures(ship, part.is_stay, year, (ets, in_fueleu), sums, burnt, price)
            row |= {
                "until": as_time(until_s),
                "provisional": is_provisional,
                "lacks_origin": is_range and not part.origin,
                "settled_on": settling and as_time(settling.until_s + DECIDING_S).date(),
            }
            yield row, [when | {"place": i, "carbon_price": price} | _fuel_row(one) for i, one in enumerate(burnt)]


def _sums(shares: Sequence[tuple[Row, float]]) -> tuple[dict[str, float], dict[Fuel, float]]:
    """Of some legs, each with the share of it that counts. A sum is NaN if no leg has its value."""
    sums = {}
    for name in _SUMMED:
        known = [leg[name] * share for leg, share in shares if not math.isnan(leg[name])]
        sums[name] = math.fsum(known) if known else math.nan
    sums["known_fuel_per_excess_t"] = math.fsum(
        leg["fuel_per_excess_t"] * share for leg, share in shares if not math.isnan(leg["fouling_fuel_t"])
    )
    graded: dict[Fuel, float] = defaultdict(float)
    for leg, share in shares:
        for fuel, tonnes in burnt_t(leg["fuels"]).items():
            graded[fuel] += tonnes * share
    return sums, graded


def _burnt(
    ship: Ship, sums: dict[str, float], graded: dict[Fuel, float], scope: tuple[bool, Share, Share]
) -> list[_Burnt]:
    """Fuel without a grade is the fleet file's, and carries the error of an estimate. Fouling is shared by energy."""
    known = {name: 0.0 if math.isnan(value) else value for name, value in sums.items()}
    own = ship.fuel or USUAL_FUEL
    ungraded = {Fuel("main", own): known["ungraded_main_co2_t"]}
    ungraded[Fuel("other", ship.auxiliaries.fuel)] = known["ungraded_other_co2_t"]
    amounts = [(fuel, True, tonnes) for fuel, tonnes in graded.items()]
    amounts += [(fuel, False, co2_t / GRADES[fuel.grade].co2_t_per_t) for fuel, co2_t in ungraded.items() if co2_t > 0]
    errors = [known[name] / (sum(ungraded.values()) or math.inf) for name in ("co2_less_t", "co2_more_t")]
    propelling_t = math.fsum(
        tonnes * fmean(grade.lcv_mj_kg for grade in carbon.grades_of(fuel)) / GRADES[own].lcv_mj_kg
        for fuel, _, tonnes in amounts
        if fuel.consumer in PROPELLING
    )
    fouling = [min(known[f"fouling_fuel{end}_t"] / (propelling_t or math.inf), 1.0) for end in ("", "_low", "_high")]
    burnt = []
    for fuel, is_stated, tonnes in amounts:
        shares = [
            1.0,
            *((0.0, 0.0) if is_stated else errors),
            *(fouling if fuel.consumer in PROPELLING else [0.0] * 3),
        ]
        burnt.append(_Burnt(fuel, is_stated, *scope, *(tonnes * share for share in shares)))
    return burnt


def _fuel_row(burnt: _Burnt) -> Row:
    values = (*burnt.fuel, burnt.is_stated, burnt.is_provisional, *burnt.ets, *burnt.fueleu, *burnt[5:])
    return dict(zip((*trade.FUEL_SCHEMA, *trade.FUEL_AMOUNTS), values, strict=True))


def _route(part: Part) -> Row:
    def code(stop: Stop | None) -> str | None:
        return stop.place.port.code if stop and stop.place.port else None

    def name(stop: Stop | None) -> str | None:
        port = stop and stop.place.port
        return (port.name or port.code) if port else stop and stop.stated_port or None  # noqa: RUF021

    ends = [name(stop) or "an unknown place" for stop in (part.origin, part.destination)]
    via = ", ".join(dict.fromkeys(found for stop in part.via if (found := name(stop)) and found not in ends))
    if part.is_stay:
        route = f"At {ends[0]}" if part.origin and part.origin.is_seen else "During a gap in the data"
    elif part.origin and part.destination:
        route = f"From {ends[0]} to {ends[1]}"
    else:
        route = f"From {ends[0]}" if part.origin else f"To {ends[1]}" if part.destination else "Ports unknown"
    return {
        "kind": "voyage" if not part.is_stay else "stop" if part.may_be_voyage else "in port",
        "from_port": code(part.origin),
        "to_port": code(part.destination),
        "route": f"{route}, via {via}" if via else route,
    }


def _voyage_figures(
    ship: Ship, is_stay: bool, year: int, shares: tuple[Share, Share], sums: Row, burnt: list[_Burnt], price: float
) -> Row:
    rules, uses = scheme_ship(ship), _uses(ship, burnt)
    ets, in_fueleu = shares
    per_excess_t = 0.0 if math.isnan(sums["fuel_per_excess_t"]) else sums["fuel_per_excess_t"]
    has_fuel, has_hull = sums["co2_hours"] > 0, _knows_fouling(sums) or (is_stay and not per_excess_t)
    clean = _clean(ship, burnt) if has_fuel and has_hull else None
    row: Row = {
        "hours": sums["co2_hours"],
        "distance_nm": sums["distance_nm"],
        "main_fuel_t": 0.0 if math.isnan(sums["fuel_t"]) else sums["fuel_t"],
        "fuel_per_excess_t": per_excess_t,
        "known_fuel_per_excess_t": sums["known_fuel_per_excess_t"],
        **(_totals(uses) if has_fuel else {}),
    }
    if not rules.why_no_ets(year):
        due = allowances_t(uses, rules, year) if has_fuel else Estimate()
        row |= _ranged("eu_allowances{}_t", due) | {
            "eu_share_low_pct": 100 * ets.low,
            "eu_share_high_pct": 100 * ets.high,
        }
        row["eu_cost"] = round(due.value * (price or math.nan), 2)
        row["eu_allowances_clean_t"] = None if clean is None else allowances_t(clean, rules, year).value
        row["allowances_per_co2"] = ets.low * allowances_per_co2(ship, year) if ets.low == ets.high else None
    if not rules.why_no_fueleu(year):
        row |= {"fueleu_share_low_pct": 100 * in_fueleu.low, "fueleu_share_high_pct": 100 * in_fueleu.high}
        if has_fuel:
            row |= _ranged("fueleu_balance{}_t", carbon.balance_t(uses, rules, year))
            row["fueleu_energy_gj"] = carbon.energy_gj(uses).value
            row["fueleu_balance_clean_t"] = None if clean is None else carbon.balance_t(clean, rules, year).value
    return row


# What voyages and years share


def _uses(ship: Ship, burnt: Sequence[_Burnt]) -> list[Use]:
    main, other = ship.carbon.lng_engine, ship.carbon.auxiliary_lng_engine
    engines = {"main": main, "total": main if main == other else None}
    return [
        Use(
            carbon.grades_of(b.fuel, engines.get(b.fuel.consumer, other)),
            b.fuel_t,
            b.ets,
            b.fueleu,
            b.less_t,
            b.more_t,
            b.is_provisional,
        )
        for b in burnt
    ]


def _knows_fouling(sums: Row) -> bool:
    return is_fouling_known(sums["known_fuel_per_excess_t"], sums["fuel_per_excess_t"])


def _fouling(ship: Ship, burnt: Sequence[_Burnt]) -> list[Use]:
    """The fuel for fouling, with its interval. A hull cannot be better than clean."""
    is_some = [math.fsum(amounts) > 0 for amounts in zip(*(one[-3:] for one in burnt), strict=True)]
    amounts = [[tonnes * some for tonnes, some in zip(one[-3:], is_some, strict=True)] for one in burnt]
    return [
        use._replace(fuel_t=tonnes, less_t=tonnes - low_t, more_t=high_t - tonnes)
        for use, (tonnes, low_t, high_t) in zip(_uses(ship, burnt), amounts, strict=True)
    ]


def _clean(ship: Ship, burnt: Sequence[_Burnt]) -> list[Use]:
    """The same voyages at the same speeds with a clean hull."""
    return [
        use._replace(fuel_t=use.fuel_t - less.fuel_t, less_t=use.less_t + less.more_t, more_t=use.more_t + less.less_t)
        for use, less in zip(_uses(ship, burnt), _fouling(ship, burnt), strict=True)
    ]


def allowances_per_co2(ship: Ship, year: int) -> float:
    """For a tonne of CO₂ from the ship's main fuel, wholly in scope."""
    grades = carbon.grades_of(Fuel("main", ship.fuel or USUAL_FUEL), ship.carbon.lng_engine)
    return scheme_ship(ship).surrendered(year) * fmean(carbon.ets_t_per_t(g, year) / g.co2_t_per_t for g in grades)


def _totals(uses: Sequence[Use]) -> Row:
    return {"fuel_t": math.fsum(use.fuel_t for use in uses), "co2_t": carbon.co2_t(uses).value}


def _ranged(name: str, estimate: Estimate, decimals: int = 3) -> Row:
    return {
        name.format(end): round(value, decimals) for end, value in zip(("", "_low", "_high"), estimate, strict=True)
    }


# Years


def _year_row(ship: Ship, sums: Row, fuels: Sequence[Row]) -> Row:
    year, rules, burnt, priced = sums["year"], scheme_ship(ship), [], []
    for one in fuels:
        shares = (Share(one[f"{scheme}_low"], one[f"{scheme}_high"]) for scheme in ("ets", "fueleu"))
        kind = Fuel._make(one[name] for name in Fuel._fields), one["stated"], one["provisional"], *shares
        burnt.append(_Burnt._make((*kind, *(one[name] for name in trade.FUEL_AMOUNTS))))
        priced.append(_Burnt._make((*kind, *(one.get(f"priced_{name}", 0.0) for name in trade.FUEL_AMOUNTS))))
    uses, clean = _uses(ship, burnt), _clean(ship, burnt) if _knows_fouling(sums) else None
    has_price = any(one.fuel_t for one in priced)
    is_partly_priced = has_price and any(one["unpriced_t"] and one["ets_high"] for one in fuels)
    hours = (midnight_s(date(year + 1, 1, 1)) - midnight_s(date(year, 1, 1))) / HOUR_S
    row: Row = {
        "ship": ship.id,
        "year": year,
        "distance_nm": sums["distance_nm"],
        "last_day": (sums["until"] - timedelta(seconds=1)).date(),
        "coverage_pct": min(round(100 * sums["hours"] / hours, 1), 100.0),
        "currency": ship.costs.currency,
    }
    if sums["hours"]:
        row |= {name: round(value, 3) for name, value in _totals(uses).items()}
        has_ets, has_fueleu = not rules.why_no_ets(year), not rules.why_no_fueleu(year)
        if has_ets or has_fueleu:
            unsure_t = math.fsum(b.fuel_t for b in burnt if b.ets.low != b.ets.high or b.fueleu.low != b.fueleu.high)
            row["unknown_scope_pct"] = round(100 * unsure_t / (row["fuel_t"] or math.inf), 1)
        if has_ets:
            row |= _ranged("eu_allowances{}_t", allowances_t(uses, rules, year))
            if has_price and not is_partly_priced:
                row |= _ranged("eu_cost{}", allowances_t(_uses(ship, priced), rules, year), 0)
            if clean is not None:
                row |= _ranged("eu_allowances_clean{}_t", allowances_t(clean, rules, year))
                row |= _ranged("fouling_allowances{}_t", allowances_t(_fouling(ship, burnt), rules, year))
        if has_fueleu:
            row |= _fueleu_year(ship, year, uses, clean)
    return row | {"note": _note(ship, row, burnt, sums, is_partly_priced)}


def _fueleu_year(ship: Ship, year: int, uses: list[Use], clean: list[Use] | None) -> Row:
    rules = scheme_ship(ship)
    found, allocated = fueleu(uses, rules, year), carbon.allocated(uses, rules, year)
    pool_price = math.nan if ship.carbon.pool_price_per_t is None else ship.carbon.pool_price_per_t
    row = {
        "fueleu_target_g_mj": schemes.fueleu_target_g_mj(year),
        "fueleu_energy_gj": round(found.energy_gj.value, 3),
        **_ranged("fueleu_intensity{}_g_mj", found.intensity_g_mj, 5),
        **_ranged("fueleu_balance{}_t", found.balance_t),
        **_ranged("fueleu_penalty{}_eur", found.penalty_eur, 0),
        "fueleu_pool_cost": round(-found.balance_t.value * pool_price, 0),
        "fueleu_intensity_allocated_g_mj": allocated.intensity_g_mj.value,
        "fueleu_balance_allocated_t": round(allocated.balance_t.value, 3),
        "fueleu_penalty_allocated_eur": round(allocated.penalty_eur.value, 0),
    }
    if clean is not None:
        found = fueleu(clean, rules, year)
        row |= _ranged("fueleu_balance_clean{}_t", found.balance_t)
        row |= _ranged("fueleu_penalty_clean{}_eur", found.penalty_eur, 0)
        row["fueleu_intensity_clean_g_mj"] = found.intensity_g_mj.value
    return row


def _note(ship: Ship, row: Row, burnt: Sequence[_Burnt], sums: Row, is_partly_priced: bool) -> str:
    rules, year, total_t = scheme_ship(ship), row["year"], row.get("fuel_t") or math.inf
    no_ets, no_fueleu = rules.why_no_ets(year), rules.why_no_fueleu(year)
    graded = [(one, use.grades) for one, use in zip(burnt, _uses(ship, burnt), strict=True)]
    unstated_t = math.fsum(one.fuel_t for one in burnt if not one.is_stated)
    is_uncertified = any(all(grade.fossil and not grade.is_certified for grade in grades) for _, grades in graded)
    unsure = sorted({one.fuel.grade for one, grades in graded if len(grades) > 1})
    named = ", ".join(name for name in unsure if not name.endswith("lng"))
    applies, unknown_pct = sums["hours"] and not (no_ets and no_fueleu), row.get("unknown_scope_pct")
    of_figures = {
        "This is an estimate, not a verified figure.": True,
        f"It is for the hours with data, which are {row['coverage_pct']:g} % of the year.": True,
        f"For {unknown_pct or 0:g} % of the fuel the share in scope is not certain, which gives a range.": unknown_pct,
        "The data starts during a voyage: add the port call that it began with.": sums["lacks_origin"],
        "The last voyage has not ended, so the figures have only the share of it that is certain.": sums["provisional"],
        f"The figures of the grade {named} are not known exactly, which gives a range.": named,
        "LNG's methane slip is not known: give the kind of main engine and generators on LNG.": any(
            name.endswith("lng") for name in unsure
        ),
        f"The readings name no grade for {100 * unstated_t / total_t:.0f} % of the fuel, so the ship's usual one is"
        " taken.": unstated_t >= 0.01 * total_t,
        "No cost is given, because a part of the year has no carbon price.": is_partly_priced and not no_ets,
        "Some fuel is estimated, which widens the ranges.": any(one.more_t for one in burnt),
        "Biofuel counts as fossil where no certificate gives its well-to-tank emissions.": is_uncertified,
        "The fuel for fouling is not known.": not _knows_fouling(sums),
    }
    return sentences(
        {
            f"No EU ETS: {no_ets}.": no_ets,
            f"No FuelEU: {no_fueleu}.": no_fueleu,
            "No hours have fuel.": not sums["hours"],
            **(of_figures if applies else {}),
        }
    )
