"""A ship's time charters, and what they promise."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from fairhull.fleet.policy import Day, Policy


class Warranty(Policy):
    """The speed and fuel that a charter party promises in good weather."""

    loading: Literal["laden", "ballast"] = Field(description="The loading for which it holds")
    speed_kn: float = Field(ge=2, le=60, description="Warranted speed")
    fuel_t_per_day: float = Field(gt=0, le=600, description="Warranted fuel of the main engines at that speed")


class Charter(Policy):
    """A time charter."""

    from_: Day = Field(alias="from", description="The day of delivery")
    until: Day | None = Field(None, description="The day of redelivery. Default: the charter goes on")
    hire_per_day: float | None = Field(None, ge=0, le=1e12, description="Hire, in the ship's currency")
    about: bool = Field(True, description='Whether the warranties say "about", which allows 0.5 kn and 5 % of fuel')
    warranties: tuple[Warranty, ...] = Field((), max_length=20, description="One for each loading and speed")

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
