"""A ship's time charters, and what they promise."""

from typing import Literal, Self

from pydantic import AwareDatetime, Field, field_validator, model_validator

from fairhull.fleet.policy import Day, Policy
from fairhull_core.trade.charter import Currents, Loading, Terms
from fairhull_core.trade.idle_clause import Clause

ONE_LINE = r"^[^\x00-\x1f\x7f]*$"
_USUAL, _BIMCO = Terms(), Clause()


class Warranty(Policy):
    """The speed and fuel that a charter party promises in good weather."""

    loading: Loading = Field(description="The loading for which it holds")
    speed_kn: float = Field(ge=2, le=60, description="Warranted speed")
    fuel_t_per_day: float = Field(gt=0, le=600, description="Warranted fuel of the main engines at that speed")


class Exclusion(Policy):
    """Hours for which nothing is warranted, such as slow steaming on the charterers' orders, or off-hire."""

    from_: AwareDatetime = Field(alias="from", description="Its start, such as 2026-03-01T06:00:00Z")
    until: AwareDatetime = Field(description="Its end")
    reason: str = Field(min_length=1, max_length=200, pattern=ONE_LINE, description="Why, as a claim is to print it")

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.until <= self.from_:
            raise ValueError("until must be after from")
        return self


class Charter(Policy):
    """A time charter."""

    from_: Day = Field(alias="from", description="The day of delivery")
    until: Day | None = Field(None, description="The day of redelivery. Default: the charter goes on")
    hire_per_day: float | None = Field(None, ge=0, le=1e12, description="Hire, in the ship's currency")
    about: bool = Field(True, description='Whether the warranties say "about", which allows 0.5 kn and 5 % of fuel')
    warranties: tuple[Warranty, ...] = Field((), max_length=20, description="One for each loading and speed")
    name: str | None = Field(
        None, max_length=200, pattern=ONE_LINE, description="The parties, or the charter party's date, for a claim"
    )
    fuel_price_per_t: float | None = Field(
        None, gt=0, le=1e12, description="Price of fuel in a claim. Default: the ship's price on the day of departure"
    )
    about_speed_kn: float = Field(_USUAL.speed_allowance_kn, ge=0, le=1.5, description='What "about" allows in speed')
    about_fuel_pct: float = Field(100 * _USUAL.fuel_allowance, ge=0, le=25, description='What "about" allows in fuel')
    includes_auxiliaries: bool = Field(False, description="True if the warranted fuel is that of the whole ship")
    laden_from_m: float | None = Field(
        None, gt=0, le=35, description="The least mean draught that is laden. Default: 70 to 88 % of design, by type"
    )
    good_weather_wind_kn: float | None = Field(None, gt=0, le=100, description="Default: as in [voyages]")
    good_weather_wave_m: float | None = Field(None, gt=0, le=20, description="Default: as in [voyages]")
    currents: Currents = Field(
        _USUAL.currents, description="Leave out adverse currents, correct the speed for all currents, or ignore them"
    )
    log_period_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24] = Field(
        6, description="A data log is judged by its means over so many hours, counted from noon UTC"
    )
    shortest_good_spell_hours: float = Field(
        _USUAL.shortest_spell_hours, ge=0, le=240, description="Good weather counts only if it lasts so long"
    )
    least_good_hours: float = Field(
        _USUAL.least_good_hours, ge=0, le=1000, description="With less good weather, a passage is not assessable"
    )
    least_good_pct: float = Field(
        100 * _USUAL.least_good_share, ge=0, le=100, description="The same, as a share of the passage"
    )
    idle_days: float | None = Field(
        None, gt=0, le=1000, description="More idle days suspend the warranties. BIMCO's is 15. Default: no such clause"
    )
    idle_reset_hours: float = Field(
        _BIMCO.reset_hours, gt=0, le=1000, description="A passage of so many hours starts the count of idle days again"
    )
    idle_reset_speed_kn: float = Field(_BIMCO.reset_speed_kn, ge=0, le=60, description="The least speed of those hours")
    exclusions: tuple[Exclusion, ...] = Field((), max_length=1000, description="Hours for which nothing is warranted")

    @field_validator("warranties")
    @classmethod
    def _each_speed_once(cls, warranties: tuple[Warranty, ...]) -> tuple[Warranty, ...]:
        if len({(each.loading, each.speed_kn) for each in warranties}) < len(warranties):
            raise ValueError("two have the same loading and speed")
        return warranties

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.until and self.until < self.from_:
            raise ValueError(f"until is {self.until}, which is before from")
        return self
