"""What an operator decides: when to be told, and what fuel and a cleaning cost."""

from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fairhull.fleet.checks import ProportionError
from fairhull_core.fuel import FuelType

Day = Annotated[date, Field(ge=date(1980, 1, 1), le=date(2200, 1, 1))]


class Policy(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True)


class AlertLimits(Policy):
    """When alerts are raised. Each clears at a lower level, half its limit unless stated, so that it does not flap."""

    hull_degraded_pct: float = Field(
        5.0,
        gt=0,
        le=500,
        title="Hull alert limit",
        description="Raise hull_degraded when the lower end of the excess power's interval is above this",
    )
    hull_recovered_pct: float | None = Field(
        None,
        ge=0,
        le=500,
        title="End of the hull alert",
        description="Without a cleaning, hull_degraded clears only after the lower end has stayed below this for 20 "
        "days with data, and the estimate has fallen too. Default: half of hull_degraded_pct",
    )
    speed_log_drift_pct: float = Field(
        1.5,
        gt=0,
        le=100,
        title="Speed log drift",
        description="Raise speed_log_drift when the whole interval of the drift is beyond this",
    )
    propeller_or_torque_meter_pct: float = Field(
        3.0,
        gt=0,
        le=100,
        title="Torque excess",
        description="Raise propeller_or_torque_meter when the whole interval of the torque excess is beyond this",
    )
    fuel_meter_pct: float = Field(
        4.0,
        gt=0,
        le=100,
        title="Fuel meter drift",
        description="Raise fuel_meter when the whole interval of the fuel's drift is beyond this",
    )
    power_jump_pct: float = Field(
        15.0,
        gt=0,
        le=500,
        title="Sudden rise in power",
        description="Raise power_jump for a sudden rise above this, and well above the ship's noise",
    )
    anemometer_pct: float = Field(
        12.0,
        gt=0,
        le=100,
        title="Anemometer error",
        description="Raise an alert when the whole interval of the anemometer's error is beyond this",
    )
    torque_offset_pct: float = Field(
        3.0,
        gt=0,
        le=100,
        title="Torque offset",
        description="Raise torque_offset when the torque with the shaft stopped is above this share of the torque at "
        "sea",
    )
    silence_hours: float = Field(
        72.0,
        ge=1,
        le=100_000,
        title="Time without data",
        description="Raise sensor_silent when a ship or a sensor sends no data for this long. Any value but the "
        "default is also the limit of ship_silent",
    )
    min_gm_m: float | None = Field(
        None,
        gt=0,
        le=30,
        title="Lowest GM",
        description="Raise low_gm when the metacentric height is below this. Default: no alert",
    )
    idle_days: float = Field(
        15.0,
        ge=2,
        le=10_000,
        title="Time at rest",
        description="Raise long_idle after this many days at rest. BIMCO's default is also 15",
    )

    @model_validator(mode="after")
    def _clears_below_the_limit(self) -> Self:
        if self.hull_recovered_pct is not None and self.hull_recovered_pct >= self.hull_degraded_pct:
            raise ProportionError("hull_recovered_pct", "hull_recovered_pct must be below hull_degraded_pct")
        return self


class Costs(Policy):
    """Prices behind the money figures. The defaults are round numbers, not quotations: set your own."""

    fuel_price_per_t: float = Field(600.0, gt=0, le=1e12, title="Fuel price", description="Price of a tonne of fuel")
    cleaning_cost: float = Field(
        30_000.0,
        ge=0,
        le=1e15,
        title="Cost of a cleaning",
        description="Cost of one hull cleaning, including lost time",
    )
    carbon_price_per_t: float = Field(
        0.0,
        ge=0,
        le=1e12,
        title="Carbon price",
        description="Price of a tonne of CO₂, such as the price of an EU allowance",
    )
    carbon_share: float | None = Field(
        None,
        ge=0,
        le=1,
        title="Share of CO₂ that is paid for",
        description="The share of the ship's CO₂ on which that price is paid. Default: its real share in the EU ETS "
        "where its ports are known, and otherwise 1",
    )
    currency: str = Field(
        "USD",
        min_length=1,
        max_length=8,
        title="Currency",
        description="Name of the currency. Amounts are not converted",
    )
    cleaning_share_removed: float = Field(
        0.6,
        ge=0.05,
        le=1,
        title="Share that a cleaning removes",
        description="The share of the fouling that a cleaning removes. 0.75 is optimistic",
    )
    cleaning_regrowth: float = Field(
        1.3,
        ge=1,
        le=3,
        title="Regrowth after a cleaning",
        description="How many times as fast the hull fouls after a cleaning, because cleaning wears the paint",
    )
    cleanings_per_year: float | None = Field(
        None,
        ge=0,
        le=52,
        title="Most cleanings in a year",
        description="The most cleanings in a year that the paint allows. Default: 2, or 1 if the last dry dock's "
        "coating is silicone or foul release",
    )
    inspection_cost: float = Field(
        5000.0, ge=0, le=1e15, title="Cost of an inspection", description="Cost of one inspection of the hull by divers"
    )

    def price_per_t_burnt(self, co2_per_fuel: float) -> float:
        """The price of a tonne of fuel, with that of its CO₂."""
        share = 1.0 if self.carbon_share is None else self.carbon_share
        return self.fuel_price_per_t + self.carbon_price_per_t * share * co2_per_fuel


class Price(Policy):
    """Prices from a date on. One that is left out stays as it was."""

    from_: Day = Field(alias="from", title="From", description="The first day on which these prices hold")
    fuel_price_per_t: float | None = Field(
        None, gt=0, le=1e12, title="Fuel price", description="Price of a tonne of fuel"
    )
    carbon_price_per_t: float | None = Field(
        None, ge=0, le=1e12, title="Carbon price", description="Price of a tonne of CO₂"
    )

    @property
    def given(self) -> dict[str, float]:
        return self.model_dump(exclude={"from_"}, exclude_none=True)

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if not self.given:
            raise ValueError("give fuel_price_per_t or carbon_price_per_t")
        return self


def in_order(prices: Iterable[Price]) -> tuple[Price, ...]:
    """One entry for each date. Raises ValueError if a price is given twice for one."""
    by_day: dict[date, dict[str, Any]] = {}
    for price in prices:
        for key in price.given.keys() & by_day.setdefault(price.from_, {}):
            raise ValueError(f"{key} is given twice for {price.from_}")
        by_day[price.from_] |= price.given
    return tuple(Price.model_validate({"from": day} | given) for day, given in sorted(by_day.items()))


def ship_prices(of_fleet: Iterable[Price], own: Iterable[Price], own_undated: Iterable[str]) -> tuple[Price, ...]:
    """Key by key, the fleet's prices hold until the ship has one of its own. An undated one it has always had."""
    own = list(own)
    own_since = {key: price.from_ for price in reversed(in_order(own)) for key in price.given}
    own_since |= dict.fromkeys(own_undated, date.min)
    inherited = [
        Price.model_validate({"from": price.from_, key: value})
        for price in of_fleet
        for key, value in price.given.items()
        if price.from_ < own_since.get(key, date.max)
    ]
    return in_order([*inherited, *own])


class VoyageRules(Policy):
    """What counts as a stop, as good weather and as warm water. Charter parties differ: copy the limits from yours."""

    stop_speed_kn: float = Field(
        2.0, ge=0.5, le=10, title="Speed at rest", description="Below this speed over ground the ship is at rest"
    )
    shortest_stop_hours: float | None = Field(
        None,
        ge=0.1,
        le=240,
        title="Shortest stop",
        description="A stop of this length ends a passage. Default: 2, and 0.25 for a ferry",
    )
    shortest_passage_nm: float = Field(
        5.0, ge=0, le=1000, title="Shortest passage", description="A shorter move is not listed as a passage"
    )
    good_weather_wind_kn: float = Field(
        16.0,
        gt=0,
        le=100,
        title="Wind in good weather",
        description="Highest true wind in good weather. 16 is the top of Beaufort 4",
    )
    good_weather_wave_m: float = Field(
        1.25,
        gt=0,
        le=20,
        title="Waves in good weather",
        description="Highest significant wave height in good weather. 1.25 is the top of Douglas sea state 3",
    )
    moderate_sea_wave_m: float = Field(
        2.0,
        gt=0,
        le=20,
        title="Waves in a moderate sea",
        description="Highest significant wave height for a second result, which allows some swell",
    )
    good_weather_adverse_current_kn: float = Field(
        0.0,
        ge=0,
        le=10,
        title="Current in good weather",
        description="Strongest current from ahead in good weather. Set 10 to ignore currents",
    )
    good_weather_needs_waves: bool = Field(
        True,
        title="Good weather needs a wave height",
        description="If not, hours without a wave height are judged by the wind alone",
    )
    warm_water_c: float = Field(
        25.0,
        ge=0,
        le=40,
        title="Warm water",
        description="Water at or above this temperature counts as warm, as in the tropics",
    )


class Auxiliaries(Policy):
    """The fuel of generators and boilers, which is assumed in hours without a reading of the whole ship's CO₂."""

    at_sea_t_per_day: float | None = Field(
        None,
        ge=0,
        le=500,
        title="At sea",
        description="Fuel under way. Default: estimated from the main engines' power, without boilers",
    )
    in_port_t_per_day: float | None = Field(
        None, ge=0, le=500, title="In port", description="Fuel at rest. Default: the same as at sea"
    )
    fuel: FuelType = Field("diesel", title="Kind of fuel", description="The fuel that generators and boilers burn")
    cargo_t_per_day: float = Field(
        0.0,
        ge=0,
        le=500,
        title="For the cargo",
        description="Yearly mean fuel for reefers and for cargo cooling, heating or pumps. The CII deducts a part of "
        "it",
    )
