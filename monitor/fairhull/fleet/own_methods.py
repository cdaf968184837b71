"""Calm-water methods that need the user's own data: Lap-Keller's diagrams, and networks trained on tank tests."""

from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fairhull.fleet.section import Column, Section
from fairhull_core.design.learned_resistance import INPUTS, LearnedResistance, Network
from fairhull_core.resistance.lap_keller import LapKeller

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
