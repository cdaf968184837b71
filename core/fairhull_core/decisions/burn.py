"""How fast a ship sailed and burned fuel in each block, and why. NaN is unknown."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.constants import HOUR_S, KNOT_M_S
from fairhull_core.fleet_model import FleetModel
from fairhull_core.fouling.groups import Groups, ratio, where_known
from fairhull_core.fouling.screening import FASTEST, SLOWEST

_STRONGEST_CURRENT_KN = 5.0
_FIX_NOISE_KN = 0.5  # a receiver at a berth shows some tenths of a knot, which add up to miles in a week
_LARGEST_FOULING_SHARE = 3.0  # more is a ratio of two powers near zero
# How much less and more estimated fuel may truly be, as shares. The first two are the errors on the simulated ships of
# docs/methods/validation.md, rounded up. The others are judgements: the usual auxiliary fuel has no boilers.
_FROM_POWER_ERROR, _FROM_MODEL_ERROR = (0.1, 0.1), (0.1, 0.5)
_STATED_AUXILIARY_ERROR, _USUAL_AUXILIARY_ERROR = (0.2, 0.2), (0.3, 1.0)


@dataclass(frozen=True, kw_only=True)
class Sailed:
    """One element for each block, sorted by ship and time."""

    ship: Indices  # the place in the fleet model
    is_mean: Bools  # over a stated period
    is_frozen: Bools  # a sensor that the model rests on
    is_unsteady: Bools  # manoeuvring, changing pace, in shallow water or partly off passage
    sog_kn: Floats
    stw_kn: Floats
    shaft_power_kw: Floats
    shaft_generator_kw: Floats
    fuel_t_per_day: Floats
    co2_t_per_day: Floats
    cargo_co2_t_per_day: Floats  # a part of that
    clean_power_kw: Floats  # the model's, with the ship's calibration
    wind_share: Floats  # of that power
    wave_share: Floats
    fouling_share: Floats
    excess: Floats  # three rows: value, low and high
    wind_speed_m_s: Floats
    wave_height_m: Floats
    following_current_kn: Floats
    water_temp_c: Floats
    draught_m: Floats
    lat: Floats
    lon: Floats


class Rules(NamedTuple):
    """Each block's ship's settings."""

    service_speed_kn: Floats
    stop_speed_kn: Floats
    good_weather_wind_kn: Floats
    good_weather_wave_m: Floats
    moderate_sea_wave_m: Floats
    good_weather_adverse_current_kn: Floats
    good_weather_needs_waves: Floats
    warm_water_c: Floats
    co2_per_fuel: Floats
    auxiliary_co2_at_sea_t_per_day: Floats
    auxiliary_co2_in_port_t_per_day: Floats
    auxiliary_is_stated: Floats


class Burn(NamedTuple):
    has_data: Bools  # whether the block says anything of the ship's motion or fuel
    sailing: Bools
    per_hour: dict[str, Floats]  # under the names of the sums that they make
    main_co2_t_per_hour: Floats  # three rows: the value, and how much less and more it may be
    auxiliary_co2_t_per_hour: Floats  # the same, as assumed


def burn(sailed: Sailed, rules: Rules, fleet: FleetModel) -> Burn:
    speed_kn = _speed_kn(sailed, rules)
    is_driven = (sailed.shaft_power_kw > 0) | (sailed.fuel_t_per_day > 0)
    sailing = np.where(np.isnan(speed_kn), is_driven, speed_kn >= rules.stop_speed_kn)
    readings = (speed_kn, sailed.shaft_power_kw, sailed.fuel_t_per_day, sailed.co2_t_per_day)
    has_data = ~np.isnan(readings).all(axis=0) & ~_repeats_itself(sailed)
    speed_kn = np.where(~sailing & (np.isnan(speed_kn) | (~sailed.is_mean & (speed_kn < _FIX_NOISE_KN))), 0.0, speed_kn)

    rates = _fuel(sailed, sailing, fleet)
    auxiliary = np.where(sailing, rules.auxiliary_co2_at_sea_t_per_day, rules.auxiliary_co2_in_port_t_per_day) / 24
    rates |= {
        "hours": np.ones(len(sailing)),
        "distance_nm": speed_kn,
        "distance_hours": 1.0 * ~np.isnan(speed_kn),
        "co2_t": rates["fuel_t"] * rules.co2_per_fuel + auxiliary,
        "weather_hours": 1.0 * ~np.isnan(sailed.wind_speed_m_s),
        "draught_m_hours": sailed.draught_m,
        "draught_hours": 1.0 * ~np.isnan(sailed.draught_m),
        "temperature_hours": 1.0 * ~np.isnan(sailed.water_temp_c),
        "warm_hours": where_known(
            ~np.isnan(sailed.water_temp_c), (sailed.water_temp_c >= rules.warm_water_c).astype(float)
        ),
    }
    at_sea = (speed_kn >= SLOWEST * rules.service_speed_kn) & ~sailed.is_unsteady & ~np.isnan(rates["fuel_t"])
    for name, wave_m in (("good_weather", rules.good_weather_wave_m), ("moderate_sea", rules.moderate_sea_wave_m)):
        is_good = at_sea & _is_good_weather(sailed, rules, wave_m)
        rates[f"{name}_hours"] = where_known(~np.isnan(sailed.wind_speed_m_s), is_good.astype(float))
        rates[f"{name}_nm"] = where_known(is_good, speed_kn)
        rates[f"{name}_fuel_t"] = where_known(is_good, rates["fuel_t"])
    main = np.outer((0, *_FROM_POWER_ERROR), rates["fuel_from_power_t"])
    main += np.outer((0, *_FROM_MODEL_ERROR), rates["fuel_from_model_t"])
    main[0] = rates["fuel_t"]
    errors = np.array([(1, *_USUAL_AUXILIARY_ERROR), (1, *_STATED_AUXILIARY_ERROR)]).T
    return Burn(
        has_data,
        sailing,
        rates,
        main * rules.co2_per_fuel,
        auxiliary * errors[:, rules.auxiliary_is_stated.astype(int)],
    )


def excess_as_sailed(fouling_share: Floats, excess: Floats | float) -> Floats:
    """What fouling adds to a clean hull's power in these conditions, from what it adds at the ship's design point.

    Fouling is added friction, so it counts for more at low speed and for less in heavy weather.
    """
    return np.clip(fouling_share, 0, _LARGEST_FOULING_SHARE) * excess


def _speed_kn(sailed: Sailed, rules: Rules) -> Floats:
    """Over ground. Speed through water stands in where that is missing or is a spike."""
    fastest_kn = FASTEST * rules.service_speed_kn
    stw_kn = where_known((sailed.stw_kn <= fastest_kn) & ~sailed.is_frozen, np.abs(sailed.stw_kn))
    return np.where(sailed.sog_kn <= fastest_kn + _STRONGEST_CURRENT_KN, sailed.sog_kn, stw_kn)


def _repeats_itself(sailed: Sailed) -> Bools:
    """A frozen data logger tells of a voyage that the ship may have ended long ago."""
    ships = Groups.by(sailed.ship)
    power = np.where(np.isnan(sailed.shaft_power_kw), sailed.fuel_t_per_day, sailed.shaft_power_kw)
    repeats: Bools = (sailed.sog_kn == ships.previous(sailed.sog_kn)) & (power == ships.previous(power))
    return sailed.is_frozen & repeats


def _fuel(sailed: Sailed, sailing: Bools, fleet: FleetModel) -> dict[str, Floats]:
    """The main engines' fuel: measured, else from measured power, else from the model.

    With an excess e as sailed, fouling's part of the fuel is e / (1 + e). So it rests on the fuel that the ship really
    burned, where that is known, and not on a generic engine.
    """

    def t_per_hour(power_kw: Floats) -> Floats:
        return np.asarray(fleet.fuel_kg_s(1000 * power_kw, sailed.ship) * HOUR_S / 1000)

    share = excess_as_sailed(sailed.fouling_share, 1.0)
    fouled = 1 + np.nan_to_num(share * sailed.excess[0])
    clean = np.where(sailing, where_known(~sailed.is_frozen, t_per_hour(sailed.clean_power_kw)), 0.0)
    generator_kw = np.nan_to_num(sailed.shaft_generator_kw)
    from_power = t_per_hour(sailed.shaft_power_kw + generator_kw)
    is_measured, has_power = ~np.isnan(sailed.fuel_t_per_day), ~np.isnan(from_power)
    fuel = np.select([is_measured, has_power], [sailed.fuel_t_per_day / 24, from_power], clean * fouled)

    propeller_kw = np.where(has_power, sailed.shaft_power_kw, sailed.clean_power_kw * fouled)
    feeds_generator = (generator_kw > 0) & (propeller_kw > 0) & (is_measured | has_power)
    propelling = fuel * np.where(feeds_generator, ratio(propeller_kw, propeller_kw + generator_kw), 1.0)
    is_split = ~np.isnan(clean)
    per_excess = where_known(is_split, np.where(sailing, propelling / fouled * share, 0.0))
    fouling = per_excess * sailed.excess
    has_wind = ~np.isnan(sailed.wind_speed_m_s)
    wind = where_known(has_wind, clean * np.nan_to_num(sailed.wind_share))
    wave = where_known(has_wind | ~np.isnan(sailed.wave_height_m), clean * np.nan_to_num(sailed.wave_share))
    return {
        "fuel_t": fuel,
        "fuel_hours": 1.0 * ~np.isnan(fuel),
        "fuel_from_power_t": fuel * (~is_measured & has_power),
        "fuel_from_model_t": fuel * (~is_measured & ~has_power),
        "calm_fuel_t": clean - np.nan_to_num(wind) - np.nan_to_num(wave),
        "wind_fuel_t": wind,
        "wave_fuel_t": wave,
        "unsplit_fuel_t": fuel - propelling * (is_split & sailing),
        "fuel_per_excess_t": per_excess,
        "fouling_hours": 1.0 * ~np.isnan(fouling[0]),
        "fouling_fuel_t": fouling[0],
        "fouling_fuel_low_t": fouling[1],
        "fouling_fuel_high_t": fouling[2],
    }


def _is_good_weather(sailed: Sailed, rules: Rules, wave_limit_m: Floats) -> Bools:
    """An unknown wind is never good. An unknown current does not count against a period, as few reports give one."""
    lacks_waves = np.isnan(sailed.wave_height_m) & (rules.good_weather_needs_waves == 0)
    # Rounded, so that a report of exactly the limit is within it.
    is_good: Bools = (
        ((sailed.wind_speed_m_s / KNOT_M_S).round(2) <= rules.good_weather_wind_kn)
        & ((sailed.wave_height_m.round(3) <= wave_limit_m) | lacks_waves)
        & ~(-sailed.following_current_kn.round(3) > rules.good_weather_adverse_current_kn)
    )
    return is_good
