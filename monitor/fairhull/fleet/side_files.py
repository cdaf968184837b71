"""Files that a ship's entry names, or holds as a table of `file`, and `text` or `base64`."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import BaseModel, ValidationError

from fairhull.errors import FairhullError
from fairhull.fleet.mistakes import first_mistake
from fairhull.fleet.sections import HydrostaticRows, LapKellerTable, ResistanceModelFile

Entry = dict[str, Any]

_LARGEST_MODEL_BYTES = 16 << 20


def names_a_file(key: str, value: Any) -> bool:
    return key in READERS and (isinstance(value, str) or (isinstance(value, dict) and "file" in value))


def read_side_file(entry: Entry, key: str, folder: Path | None) -> Entry:
    """The entry with what the file says that `key` names or holds. Relative paths start at the fleet file's folder."""
    if isinstance(given := entry[key], str):
        if folder is None:  # whoever enters a ship on a page must not be able to read the server's files
            raise FairhullError(f"give {key} with its content: a table with the keys file, and text or base64")
        return READERS[key](folder / given, entry)
    name, content = _content(key, given)
    with TemporaryDirectory(prefix="fairhull-", ignore_cleanup_errors=True) as scratch:
        (path := Path(scratch) / key).write_bytes(content)
        try:
            return READERS[key](path, entry | {key: name})
        except FairhullError as error:
            raise FairhullError(str(error).replace(str(path), name)) from None


def held_file(name: str, content: bytes) -> dict[str, str]:
    """A file as a value of a ship's key."""
    with suppress(UnicodeError):
        if b"\0" not in content:
            return {"file": name, "text": content.decode()}
    return {"file": name, "base64": b64encode(content).decode()}


def _content(key: str, held: dict[str, Any]) -> tuple[str, bytes]:
    match held:
        case {"file": str(name), "text": str(text), **others} if not others:
            return name, text.encode(errors="replace")
        case {"file": str(name), "base64": str(text), **others} if not others:
            with suppress(ValueError):
                return name, b64decode(text)
    raise FairhullError(f"as a file, {key} must have just the keys file, and text or valid base64")


def with_file_contents(entry: Entry, folder: Path | None) -> Entry:
    """The entry with each file that it names held in it, so that it stays whole when the files are gone."""
    named = {key: name for key, name in entry.items() if key in READERS and isinstance(name, str)}
    try:
        return entry | {key: held_file(name, ((folder or Path()) / name).read_bytes()) for key, name in named.items()}
    except OSError as error:
        raise FairhullError(f"cannot read {error.filename}: {error.strerror}") from None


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
