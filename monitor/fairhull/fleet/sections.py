"""The tables under a [[ship]] that hold its own data: trials, hydrostatics, tanks, and what its own calm-water
methods need (Lap-Keller's diagrams, or networks trained on tank tests).
"""

from functools import lru_cache
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from fairhull_core import KNOT_M_S, HydrostaticTable, TrialCurve
from fairhull_core.constants import SEA_WATER_T_M3
from fairhull_core.design.learned_resistance import INPUTS, LearnedResistance, Network
from fairhull_core.resistance.lap_keller import LapKeller

Column = tuple[float, ...]


class Section(BaseModel):
    """A table of the fleet file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _truth_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError("must not be true or false")
        return value


def _scaled(column: Column | None, factor: float) -> Column | None:
    return None if column is None else tuple(value * factor for value in column)


class Trial(Section):
    """A sea-trial or model-test curve at one draught: clean hull, deep water, no wind and no waves."""

    draught_m: float = Field(gt=0, le=35, title="Mean draught", description="Mean draught at the sea trial")
    trim_m: float = Field(0.0, ge=-10, le=10, title="Trim", description="Trim at the sea trial, positive by the stern")
    speed_kn: Column = Field(
        min_length=1, max_length=200, title="Speed", description="Speeds through water, in increasing order"
    )
    shaft_power_kw: Column | None = Field(None, title="Shaft power", description="Power of all shafts at each speed")
    resistance_kn: Column | None = Field(
        None, title="Resistance", description="Instead of power: full-scale resistance at each speed, in kN"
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


class Tank(Section):
    """A partly filled tank, taken as a box."""

    length_m: float = Field(gt=0, le=300, title="Length", description="Length of the free surface")
    breadth_m: float = Field(
        gt=0, le=90, title="Breadth", description="Breadth of the free surface, between tight bulkheads"
    )
    fill_m: float = Field(ge=0.001, le=40, title="Depth of liquid", description="Depth of the liquid")
    density_t_m3: float = Field(1.025, ge=0.05, le=3, title="Density", description="Density of the liquid")
    count: int = Field(1, ge=1, le=100, title="Number", description="Number of tanks of this size")


OwnMethodName = Literal["lap_keller", "learned"]
KEY_OF_METHOD = {"lap_keller": "lap_keller_table", "learned": "resistance_model"}

_Weight = Annotated[float, Field(ge=-1e9, le=1e9)]


class LapKellerTable(Section):
    """Readings from the diagram of the ship's group: lists of equal length, one entry per reading."""

    prismatic: tuple[Annotated[float, Field(ge=0.5, le=0.95)], ...] = Field(
        min_length=1, max_length=5000, description="C_PD of the curve"
    )
    speed_ratio: tuple[Annotated[float, Field(ge=0, le=2)], ...] = Field(description="V/√(C_PD L_D), in m/s and m")
    zeta_r_x1000: tuple[Annotated[float, Field(ge=1, le=500)], ...] = Field(
        description="Residuary resistance ζr × 1000"
    )
    length_beam_correction_pct: tuple[Annotated[float, Field(ge=-50, le=100)], ...] | None = Field(
        None, description="Keller's figure 8 for this ship's L/B, on the curves with C_PD above 0.80"
    )

    def method(self) -> LapKeller:
        corrections = self.length_beam_correction_pct or (0.0,) * len(self.zeta_r_x1000)
        zeta_r = [zeta / 1000 * (1 + pct / 100) for zeta, pct in zip(self.zeta_r_x1000, corrections, strict=True)]
        return LapKeller.from_points(self.prismatic, self.speed_ratio, zeta_r)

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len({len(column) for _, column in self if column is not None}) > 1:
            raise ValueError("its lists must be of equal length")
        self.method()
        return self


class Weights(Section):
    """One network: output = tanh(inputs · hidden_weights + hidden_biases) · output_weights + output_bias."""

    hidden_weights: tuple[tuple[_Weight, ...], ...] = Field(description="A row for each input")
    hidden_biases: tuple[_Weight, ...] = Field(min_length=1, max_length=1000, description="One for each neuron")
    output_weights: tuple[_Weight, ...] = Field(description="One for each neuron")
    output_bias: _Weight = Field(description="Added to the output")

    @classmethod
    def of(cls, network: Network) -> Self:
        return cls(**{name: np.asarray(values).tolist() for name, values in vars(network).items()})

    def network(self) -> Network:
        return Network(
            np.array(self.hidden_weights), np.array(self.hidden_biases), np.array(self.output_weights), self.output_bias
        )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        widths = {len(row) for row in (*self.hidden_weights, self.hidden_biases, self.output_weights)}
        if len(self.hidden_weights) != len(INPUTS) or len(widths) > 1:
            raise ValueError(f"the weights are not those of a network with {len(INPUTS)} inputs")
        return self


class ResistanceModel(Section):
    """The networks for one type of ship, as `fairhull train` writes them."""

    viscous: Weights = Field(description="Gives the form factor")
    wave: Weights = Field(description="Gives √(C_W + 0.0001)")
    lowest: Column = Field(min_length=len(INPUTS), max_length=len(INPUTS), description="Of each input in training")
    highest: Column = Field(min_length=len(INPUTS), max_length=len(INPUTS), description="Of each input in training")

    @classmethod
    def of(cls, model: LearnedResistance) -> Self:
        return cls(
            viscous=Weights.of(model.viscous),
            wave=Weights.of(model.wave),
            lowest=tuple(model.lowest.tolist()),
            highest=tuple(model.highest.tolist()),
        )

    def method(self) -> LearnedResistance:
        return _shared_method(self)


@lru_cache(maxsize=64)
def _shared_method(model: ResistanceModel) -> LearnedResistance:
    """Ships with equal networks get the same object, and so are evaluated in one call."""
    return LearnedResistance(
        model.viscous.network(), model.wave.network(), np.array(model.lowest), np.array(model.highest)
    )


class ResistanceModelFile(Section):
    """The file that `fairhull train` writes. The type "all" serves ships whose own type it lacks."""

    format: Literal["fairhull-resistance-1"]
    types: dict[str, ResistanceModel]
