"""JSON parsing that is safe to point at any text."""

import json
from collections import Counter
from typing import Any

from fairhull.tabular.limits import MAX_JSON_DEPTH, MAX_JSON_PARTS

_TOO_DEEP = f"it is nested more than {MAX_JSON_DEPTH} levels deep"


def parse_json(text: str) -> Any:
    """Raises ValueError, with a reason fit for a user, if the text is not JSON, too deep, or gives a key twice."""
    if (parts := text.count("{") + text.count("[")) > MAX_JSON_PARTS:
        raise ValueError(f"it has more than {MAX_JSON_PARTS:,} objects and lists")
    try:
        value = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}" if "\n" in text else f"character {error.colno}"
        raise ValueError(f"it is not valid JSON ({error.msg.lower().removesuffix(' at')} at {place})") from None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    if parts > MAX_JSON_DEPTH and _is_too_deep(value):
        raise ValueError(_TOO_DEEP)
    return value


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        twice = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"it gives {twice!r:.64} twice")
    return fields


def _is_too_deep(value: Any) -> bool:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(MAX_JSON_DEPTH):
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for items in children for child in items if isinstance(child, dict | list)]
    return bool(level)


_DECODER = json.JSONDecoder(object_pairs_hook=_object)
