"""JSON messages with a list of tags, as rows of one tag and its value each.

Sparkplug B has `metrics`, each with `name`, `value`, `timestamp` and `properties`. Kepware's IoT Gateway has `values`,
each with `id`, `v`, `q` and `t`. Other gateways differ only in such names.
"""

import json
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

Json = dict[str, Any]

SPARKPLUG_TOPIC = re.compile(r"spBv1\.0/([^/\s]+)/([ND](?:BIRTH|DATA|DEATH|CMD))/([^/\s\"]+)(?:/([^/\s\"]+))?")
TOPIC_PARTS = ("group_id", "edge_node_id", "device_id")
# By their letters, the likeliest first. Protobuf's own JSON names a value by its type.
_NAMES = ("name", "tag", "tagname", "displayname", "id", "nodeid", "key")
_VALUES = ("value", "v", "val", "floatvalue", "doublevalue", "intvalue", "longvalue", "booleanvalue", "stringvalue")
_TIMES = ("t", "sourcetimestamp", "timestamp", "ts", "time")
_QUALITIES = ("quality", "q", "statuscode", "status")
_UNITS = ("unit", "units", "engunit", "uom")
_OWN_OF_A_TAG = frozenset((*_TIMES, *_VALUES, *_QUALITIES, *_UNITS, "tag"))
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by Sparkplug's data type. Protobuf carries them without a sign
_GOOD = range(192, 220)  # Sparkplug's 192, and Ignition's and OPC's kinds of good; 0 is bad and 500 is stale
_NO_MEASUREMENT = re.compile(r"time|date|seq|version|qos|count|number|(id|no|ts|^t)$|imo|mmsi|ship|vessel")
_NUMBER = re.compile(r"\s*[-+]?[\d.,]+\s*")
_SHIP_NUMBER = re.compile(r"(?i)(?:^|[/.])(?:ship|vessel)?[ _]?(imo|mmsi)[ _]?(?:no|nr|number)?$")
_MOST_REMEMBERED = 100_000


class TagLists:
    """A Sparkplug node says each tag's alias and unit once, in its birth message, so those are remembered."""

    def __init__(self) -> None:
        self._known: dict[str, str | None] = {}
        self._last_list: tuple[Json | None, Json] = None, {}
        self.has_changed = False

    def saved(self) -> bytes:
        self.has_changed = False
        return json.dumps(self._known).encode()

    def load(self, saved: bytes) -> None:
        self._known |= json.loads(saved)

    def rows(self, message: Json, envelopes: Sequence[Json] = (), topic: str = "") -> list[Json] | None:
        """None if it has no list of tags and is no tag of one. Raises ValueError for a tag that has no known name."""
        layers, tags = (
            (list(envelopes), [message]) if _is_tag(message, envelopes) else _find_list([*envelopes, message])
        )
        around = {name: value for layer in layers for name, value in layer.items() if not isinstance(value, list)}
        around = {
            name: value for name, value in around.items() if not any(value is each for each in (*layers, message))
        }
        if not tags or any(map(_is_measurement, around.items())):
            return None
        found = SPARKPLUG_TOPIC.search(topic) or SPARKPLUG_TOPIC.search(str(around.get("topic", "")))
        if found and found[2].endswith("CMD"):  # what a host wants a value to be
            return []
        if found:
            around |= dict(zip(TOPIC_PARTS, (found[1], found[3], found[4]), strict=True))
        sent_at = _first(_by_letters(around), _TIMES)
        around = {name: value for name, value in around.items() if _letters(name) not in _OWN_OF_A_TAG}
        if not envelopes or envelopes[-1] is not self._last_list[0]:  # once for all the tags of an envelope
            siblings = _find_list(list(envelopes))[1] if tags[0] is message else tags
            self._last_list = (
                (envelopes[-1] if tags[0] is message and envelopes else None),
                dict(_ship_numbers(siblings)),
            )
        around |= self._last_list[1]
        # An alias holds within one edge node. Without a topic, only the ship's name or number can tell nodes apart.
        names = (str(value) for name, value in around.items() if re.search("imo|mmsi|ship|vessel|node", name.lower()))
        node = f"{found[1]}/{found[3]}" if found else " ".join([topic, *names])[:200]
        return [around | self._row(tag, sent_at, node, is_sure=bool(found)) for tag in tags]

    def _row(self, tag: Json, sent_at: Any, node: str, *, is_sure: bool) -> Json:
        parts = _by_letters(tag)
        properties = _properties(parts.get("properties"))
        name, alias = _first(parts, _NAMES), parts.get("alias")
        if name and alias is not None:
            was = self._known.get(f"{node} #{alias}", name)
            self._remember(f"{node} #{alias}", str(name) if is_sure or was == name else None)
        elif not (name := name or self._known.get(f"{node} #{alias}")):
            raise ValueError(f"its tag with the alias {alias!r:.20} has no name, and no birth message has given it one")
        if unit := _first(parts, _UNITS) or _first(properties, _UNITS):
            self._remember(f"{node} {name}", str(unit))
        row = {
            "timestamp": _first(parts, _TIMES) or sent_at,
            "tag": name,
            "value": None if parts.get("isnull") is True else _value(parts),
            "unit": self._known.get(f"{node} {name}"),
            "quality": _quality(parts, properties),
        }
        # Under their own names too, for a columns file that says which is which.
        return {own: value for own, value in tag.items() if _letters(own) in ("name", "id", "v")} | row

    def _remember(self, key: str, value: str | None) -> None:
        if self._known.get(key, "") != value and (key in self._known or len(self._known) < _MOST_REMEMBERED):
            self._known[key], self.has_changed = value and value[:200], True


@lru_cache(maxsize=4096)
def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", name[:40].lower())


def _by_letters(fields: Json) -> Json:
    return {_letters(name): value for name, value in fields.items()}


def _first(parts: Json, names: Sequence[str]) -> Any:
    return next((parts[name] for name in names if parts.get(name) is not None), None)


def _has_tag_keys(fields: Any) -> bool:
    keys = set(map(_letters, fields)) if isinstance(fields, dict) and len(fields) < 30 else set()
    return not (keys.isdisjoint((*_NAMES, "alias")) or keys.isdisjoint((*_VALUES, "isnull")))


def _is_tag(fields: Json, envelopes: Sequence[Json]) -> bool:
    """One that was taken out of its list, or Kepware's alone. Any other alone is a row of a table as it is."""
    is_listed = bool(envelopes) and any(isinstance(value, list) for value in envelopes[-1].values())
    return (is_listed and _has_tag_keys(fields)) or {"id", "v", "q", "t"} <= fields.keys()


def _find_list(layers: list[Json]) -> tuple[list[Json], list[Json]]:
    """The objects that it stands in, and its tags. Only the last of the layers is searched, with what is in it."""
    for value in layers[-1].values() if layers else ():
        if isinstance(value, list) and any(map(_has_tag_keys, value[:20])):
            return layers, [member for member in value if _has_tag_keys(member)]
        if isinstance(value, dict) and len(layers) < 4 and (found := _find_list([*layers, value]))[1]:
            return found
    return layers, []


def _is_measurement(field: tuple[str, Any]) -> bool:
    """A message with values of its own is a reading, and its list is something else, such as its alarms."""
    name, value = field
    if _NO_MEASUREMENT.search(name.lower()) or isinstance(value, bool):
        return False
    if isinstance(value, dict):
        return any(map(_is_measurement, value.items()))
    return isinstance(value, int | float) or (isinstance(value, str) and bool(_NUMBER.fullmatch(value[:40])))


def _ship_numbers(tags: list[Json]) -> Iterator[tuple[str, Any]]:
    """A tag with the ship's number speaks for the whole message."""
    for tag in tags:
        if found := _SHIP_NUMBER.search(str(tag.get("name") or tag.get("id") or tag.get("tag"))[-40:]):
            yield found[1].lower(), _first(_by_letters(tag), _VALUES)


def _properties(given: Any) -> Json:
    """Protobuf's JSON has a list of keys and one of values. Tahu's has an object."""
    if not isinstance(given, dict):
        return {}
    if isinstance(given.get("keys"), list) and isinstance(given.get("values"), list):
        given = dict(zip(map(str, given["keys"]), given["values"], strict=False))
    parts = _by_letters(given)
    return {
        name: _first(_by_letters(each), _VALUES) if isinstance(each, dict) else each for name, each in parts.items()
    }


def _value(parts: Json) -> Any:
    value, kind = _first(parts, _VALUES), parts.get("datatype")
    bits = _SIGNED_BITS.get(kind) if isinstance(kind, int) and "value" not in parts else None
    if bits and re.fullmatch("[0-9]{1,20}", str(value)):
        return (int(value) + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    return json.dumps(value) if isinstance(value, dict) else value


def _quality(parts: Json, properties: Json) -> Any:
    """Sparkplug leaves out a good one, so the codes that occur cannot show what they mean, as they do in a table."""
    quality = _first(parts, _QUALITIES)
    if isinstance(quality, dict):  # OPC UA's JSON
        quality = _first(_by_letters(quality), ("symbol", "code"))
    if quality == 0 and "statuscode" in parts:
        return "Good"
    code = properties.get("quality")
    if quality is None and code is not None and re.fullmatch("-?[0-9]{1,10}", str(code)):
        return code if int(code) in _GOOD else f"Bad ({code})"
    return code if quality is None else quality
