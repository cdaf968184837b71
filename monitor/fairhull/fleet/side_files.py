"""Files that a ship's entry names. They are read in as the fleet file loads, so that a stored ship is complete."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from fairhull.errors import FairhullError
from fairhull.fleet.mistakes import first_mistake
from fairhull.fleet.sections import HydrostaticRows, LapKellerTable, ResistanceModelFile

Entry = dict[str, Any]

_LARGEST_MODEL_BYTES = 16 << 20


def read_side_file(entry: Entry, key: str, folder: Path) -> Entry:
    """The entry with the content of the file that `key` names. Relative paths start at the fleet file's folder."""
    return READERS[key](folder / entry[key], entry)


def _hydrostatics(path: Path, entry: Entry) -> Entry:
    return entry | {"hydrostatics": _columns(path, HydrostaticRows)}


def _lap_keller_table(path: Path, entry: Entry) -> Entry:
    return entry | {"lap_keller_table": _columns(path, LapKellerTable, if_empty={"length_beam_correction_pct": 0.0})}


def _offsets(path: Path, entry: Entry) -> Entry:
    from fairhull.fleet.offsets import keys_from_offsets  # slow to import

    if "hydrostatics" in entry:
        raise FairhullError("give offsets or hydrostatics, not both")
    return keys_from_offsets(path, entry) | entry


def _resistance_model(path: Path, entry: Entry) -> Entry:
    try:
        with path.open("rb") as file:
            types = ResistanceModelFile.model_validate_json(file.read(_LARGEST_MODEL_BYTES)).types
    except OSError as error:
        raise FairhullError(f"cannot read {path}: {error.strerror}") from None
    except ValidationError as error:
        raise FairhullError(f"{path} is not a model from `fairhull train`: {first_mistake(error)}") from None
    model = types.get(str(entry.get("type")), types.get("all"))
    if model is None:
        raise FairhullError(f"{path} has no networks for type {entry.get('type')!r}, only for {', '.join(types)}")
    return entry | {"resistance_model": model}


def _columns(path: Path, model: type[BaseModel], if_empty: dict[str, float] | None = None) -> BaseModel:
    """A table whose columns are the model's lists."""
    from fairhull.fleet.side_tables import read_table  # slow to import

    required = [name for name, field in model.model_fields.items() if field.is_required()]
    rows = read_table(path, required, [name for name in model.model_fields if name not in required])
    columns = {
        column.name: [(if_empty or {}).get(column.name) if value is None else value for value in column]
        for column in rows.drop("line")
        if column.count() or column.name in required
    }
    try:
        return model.model_validate(columns)
    except ValidationError as error:
        place = error.errors()[0]["loc"]
        line = f", line {rows['line'][int(place[1])]}" if len(place) > 1 else ""
        raise FairhullError(f"{path}{line}: {first_mistake(error)}") from None


READERS: dict[str, Callable[[Path, Entry], Entry]] = {
    "hydrostatics": _hydrostatics,
    "offsets": _offsets,
    "lap_keller_table": _lap_keller_table,
    "resistance_model": _resistance_model,
}
