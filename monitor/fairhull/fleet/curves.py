"""A ship's own data in the fleet file: trial curves and the hydrostatic table."""

from typing import Self

from pydantic import Field, model_validator

from fairhull.fleet.section import Column, Section
from fairhull_core import KNOT_M_S, HydrostaticTable, TrialCurve
from fairhull_core.constants import SEA_WATER_T_M3


def _scaled(column: Column | None, factor: float) -> Column | None:
    return None if column is None else tuple(value * factor for value in column)


class Trial(Section):
    """A sea-trial or model-test curve at one draught: clean hull, deep water, no wind and no waves."""

    draught_m: float = Field(gt=0, le=35, description="Mean draught at the sea trial")
    trim_m: float = Field(0.0, ge=-10, le=10, description="Trim at the sea trial, positive by the stern")
    speed_kn: Column = Field(min_length=1, max_length=200, description="Speeds through water, in increasing order")
    shaft_power_kw: Column | None = Field(None, description="Power of all shafts at each speed")
    resistance_kn: Column | None = Field(
        None, description="Instead of power: full-scale resistance at each speed, in kN"
    )

    def curve(self) -> TrialCurve:
        return TrialCurve(
            draught_m=self.draught_m,
            trim_m=self.trim_m,
            speed_m_s=tuple(speed * KNOT_M_S for speed in self.speed_kn),
            shaft_power_w=_scaled(self.shaft_power_kw, 1e3),
            resistance_n=_scaled(self.resistance_kn, 1e3),
        )

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        self.curve()
        if self.speed_kn[-1] > 60:
            raise ValueError(f"speed_kn reaches {self.speed_kn[-1]:g}, which is too high for a speed in knots")
        return self


class HydrostaticRows(Section):
    """The table of a stability booklet: lists of equal length, one entry per row."""

    draught_m: Column = Field(max_length=5000, description="Mean draught")
    trim_m: Column | None = Field(None, description="Trim by the stern. Each draught must appear with each trim")
    volume_m3: Column | None = Field(None, description="Displaced volume")
    displacement_t: Column | None = Field(
        None, description="Instead of volume: displacement in sea water of 1.025 t/m³"
    )
    wetted_surface_m2: Column | None = Field(None, description="Wetted surface")
    cwp: Column | None = Field(None, description="Waterplane coefficient, on the design waterline length")
    cm: Column | None = Field(None, description="Midship section coefficient")
    lcb_percent_lwl: Column | None = Field(
        None, description="Centre of buoyancy forward of mid-waterline, % of its length"
    )
    km_m: Column | None = Field(None, description="Height of the transverse metacentre above the keel")

    def table(self) -> HydrostaticTable:
        volume = self.volume_m3 or _scaled(self.displacement_t, 1 / SEA_WATER_T_M3)
        if volume is None:
            raise ValueError("a hydrostatic table needs volume_m3 or displacement_t")
        return HydrostaticTable(volume_m3=volume, **self.model_dump(exclude={"volume_m3", "displacement_t"}))

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        self.table()
        for name, limit in (("cwp", 1.05), ("cm", 1.001), ("lcb_percent_lwl", 15)):
            if any(abs(value) > limit for value in getattr(self, name) or ()):
                raise ValueError(f"{name} has a value beyond {limit:g}. Check its unit")
        return self
