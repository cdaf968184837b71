"""A ship's time charters, and what they promise."""

from typing import Literal, Self

from pydantic import AwareDatetime, Field, field_validator, model_validator

from fairhull.fleet.checks import ProportionError
from fairhull.fleet.policy import Day, Policy
from fairhull_core.trade.charter import Currents, Loading, Terms
from fairhull_core.trade.idle_clause import Clause

ONE_LINE = r"^[^\x00-\x1f\x7f]*$"
_USUAL, _BIMCO = Terms(), Clause()


class Warranty(Policy):
    """The speed and fuel that a charter party promises in good weather."""

    loading: Loading = Field(title="Loading", description="The loading for which it holds")
    speed_kn: float = Field(ge=2, le=60, title="Speed", description="Warranted speed")
    fuel_t_per_day: float = Field(
        gt=0, le=600, title="Fuel", description="Warranted fuel of the main engines at that speed"
    )


class Exclusion(Policy):
    """Hours for which nothing is warranted, such as slow steaming on the charterers' orders, or off-hire."""

    from_: AwareDatetime = Field(alias="from", title="From", description="Its start, such as 2026-03-01T06:00:00Z")
    until: AwareDatetime = Field(title="Until", description="Its end")
    reason: str = Field(
        min_length=1, max_length=200, pattern=ONE_LINE, title="Reason", description="Why, as a claim is to print it"
    )

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.until <= self.from_:
            raise ProportionError("until", "these hours must end after they begin")
        return self


class Charter(Policy):
    """A time charter."""

    from_: Day = Field(alias="from", title="Delivery", description="The day of delivery")
    until: Day | None = Field(
        None, title="Redelivery", description="The day of redelivery. Default: the charter goes on"
    )
    hire_per_day: float | None = Field(None, ge=0, le=1e12, title="Hire", description="Hire, in the ship's currency")
    about: bool = Field(
        True,
        title="Warranties say “about”",
        description='Whether the warranties say "about", which allows 0.5 kn and 5 % of fuel',
    )
    warranties: tuple[Warranty, ...] = Field(
        (), max_length=20, title="Warranties", description="One for each loading and speed"
    )
    name: str | None = Field(
        None,
        max_length=200,
        pattern=ONE_LINE,
        title="Name",
        description="The parties, or the charter party's date, for a claim",
    )
    fuel_price_per_t: float | None = Field(
        None,
        gt=0,
        le=1e12,
        title="Fuel price in a claim",
        description="Price of fuel in a claim. Default: the ship's price on the day of departure",
    )
    about_speed_kn: float = Field(
        _USUAL.speed_allowance_kn, ge=0, le=1.5, title="Allowance in speed", description='What "about" allows in speed'
    )
    about_fuel_pct: float = Field(
        100 * _USUAL.fuel_allowance, ge=0, le=25, title="Allowance in fuel", description='What "about" allows in fuel'
    )
    includes_auxiliaries: bool = Field(
        False, title="Fuel includes auxiliaries", description="Whether the warranted fuel is that of the whole ship"
    )
    laden_from_m: float | None = Field(
        None,
        gt=0,
        le=35,
        title="Laden from a draught of",
        description="The least mean draught that is laden. Default: 70 to 88 % of design, by type",
    )
    good_weather_wind_kn: float | None = Field(
        None, gt=0, le=100, title="Wind in good weather", description="Default: as in the voyage rules"
    )
    good_weather_wave_m: float | None = Field(
        None, gt=0, le=20, title="Waves in good weather", description="Default: as in the voyage rules"
    )
    currents: Currents = Field(
        _USUAL.currents,
        title="Currents",
        description="Leave out adverse currents, correct the speed for all currents, or ignore them",
    )
    log_period_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24] = Field(
        6,
        title="Period of a data log",
        description="A data log is judged by its means over so many hours, counted from noon UTC",
    )
    shortest_good_spell_hours: float = Field(
        _USUAL.shortest_spell_hours,
        ge=0,
        le=240,
        title="Shortest spell of good weather",
        description="Good weather counts only if it lasts so long",
    )
    least_good_hours: float = Field(
        _USUAL.least_good_hours,
        ge=0,
        le=1000,
        title="Least good weather",
        description="With less good weather, a passage is not assessable",
    )
    least_good_pct: float = Field(
        100 * _USUAL.least_good_share,
        ge=0,
        le=100,
        title="Least share of good weather",
        description="With a smaller share of good weather, a passage is not assessable",
    )
    idle_days: float | None = Field(
        None,
        gt=0,
        le=1000,
        title="Idle days allowed",
        description="More idle days suspend the warranties. BIMCO's is 15. Default: no such clause",
    )
    idle_reset_hours: float = Field(
        _BIMCO.reset_hours,
        gt=0,
        le=1000,
        title="Passage that resets idle days",
        description="A passage of so many hours starts the count of idle days again",
    )
    idle_reset_speed_kn: float = Field(
        _BIMCO.reset_speed_kn,
        ge=0,
        le=60,
        title="Speed that resets idle days",
        description="The least speed of that passage",
    )
    exclusions: tuple[Exclusion, ...] = Field(
        (), max_length=1000, title="Excluded hours", description="Hours for which nothing is warranted"
    )

    @field_validator("warranties")
    @classmethod
    def _each_speed_once(cls, warranties: tuple[Warranty, ...]) -> tuple[Warranty, ...]:
        if len({(each.loading, each.speed_kn) for each in warranties}) < len(warranties):
            raise ValueError("two have the same loading and speed")
        return warranties

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.until and self.until < self.from_:
            raise ProportionError("until", f"the charter ends on {self.until}, before it begins")
        return self
