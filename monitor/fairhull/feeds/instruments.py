"""The `[instruments]` table of a columns file: how a ship's instruments are to be read."""

import re
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from fairhull.messages import READING_FIELDS
from fairhull.tabular.units import conversion


def _reading_field(name: str) -> str:
    if name not in READING_FIELDS:
        raise ValueError(f"{name} is not a field of a reading. The fields are {', '.join(READING_FIELDS)}")
    return name


FieldName = Annotated[str, AfterValidator(_reading_field)]


class ListedChannel(NamedTuple):
    names: tuple[str, ...]
    unit: str | None = None
    kind: str = ""


ChannelList = dict[str, ListedChannel]
"""An ISO 19848 channel list, by each name of each channel."""


def _is_nmea_or_signal_k(name: str) -> bool:
    return bool(re.fullmatch(r"[^/]+:.+|[a-z]\w*(\.[\w-]+)+", name))


class MappedChannel(BaseModel):
    """Where a field comes from, if not from a standard sentence or path."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    names: Annotated[list[str], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)] = Field(
        alias="from",
        min_length=1,
        description="XDR:NAME, SENTENCE:FIELD, PGN:FIELD, a Signal K path or an ISO 19848 channel; one for each shaft",
    )
    unit: str | None = Field(None, description="Their unit. It may be left out only for ISO 19848")
    scale: float = Field(1, allow_inf_nan=False, description="A further factor, such as one over the gear ratio")


class Instruments(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    interval_s: int = Field(15, ge=1, le=3600, description="Values are averaged into one reading this often")
    checksums: Literal["auto", "required", "optional"] = Field(
        "auto", description="With auto, a kind of sentence needs a checksum once it has come with one"
    )
    use: dict[FieldName, str] = Field({}, description="For a field that two sensors give, the one to use")
    channels: dict[FieldName, MappedChannel] = Field({}, description="Fields that no standard sentence or path gives")
    channel_list: Path | None = Field(None, description="The ISO 19848 DataChannelList, relative to this file")
    good_quality: list[str] = Field(["0", "192", "A", "Good"], description="The ISO 19848 qualities that are usable")

    @field_validator("channel_list")
    @classmethod
    def _beside_the_file(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        return path and (info.context or {}).get("folder", Path()) / path

    @model_validator(mode="after")
    def _units_are_known(self) -> Self:
        for name, channel in self.channels.items():
            if channel.unit:
                conversion(name, channel.unit)
            elif any(map(_is_nmea_or_signal_k, channel.names)):
                raise ValueError(f"channels.{name} needs a unit")
        return self
