"""The lines plan as DXF (release 12, which every CAD program reads), at full size in metres."""

from collections.abc import Iterator

from fairhull.reports.lines_plan import Layer, LinesPlan, View

Tag = tuple[int, str | int | float]

# AutoCAD's colour numbers.
_COLOURS: dict[Layer | str, int] = {
    "grid": 8, "sections": 7, "waterlines": 4, "buttocks": 3, "diagonal": 30, "area_curve": 6, "design_waterline": 5,
    "outline": 7, "text": 7,
}  # fmt: skip
_ALIGNMENTS = {"start": 0, "middle": 1, "end": 2}
_CAPITAL_HEIGHT = 0.7  # DXF sizes a text by its capitals


def lines_dxf(plan: LinesPlan) -> str:
    """The profile lies on the ship's own x and z, and each kind of line has its layer."""
    tags: list[Tag] = [(999, _ascii(plan.caption.warning or plan.caption.title))]
    tags += [(0, "SECTION"), (2, "HEADER"), (9, "$ACADVER"), (1, "AC1009"), (0, "ENDSEC")]
    tags += [(0, "SECTION"), (2, "TABLES"), (0, "TABLE"), (2, "LTYPE"), (70, 1)]
    tags += [(0, "LTYPE"), (2, "CONTINUOUS"), (70, 0), (3, "Solid"), (72, 65), (73, 0), (40, 0.0), (0, "ENDTAB")]
    tags += [(0, "TABLE"), (2, "LAYER"), (70, len(_COLOURS))]
    for layer, colour in _COLOURS.items():
        tags += [(0, "LAYER"), (2, layer.upper()), (70, 0), (62, colour), (6, "CONTINUOUS")]
    tags += [(0, "ENDTAB"), (0, "ENDSEC"), (0, "SECTION"), (2, "ENTITIES")]
    for view in plan.views:
        tags += _entities(view, plan.text_height_m)
    tags += [(0, "ENDSEC"), (0, "EOF")]
    return "".join(f"{code:3d}\n{f'{value:.4f}' if isinstance(value, float) else value}\n" for code, value in tags)


def _entities(view: View, text_height_m: float) -> Iterator[Tag]:
    def point(code: int, x: float, y: float) -> list[Tag]:
        return [(code, float(view.origin[0] + x)), (code + 10, float(view.origin[1] + y)), (code + 20, 0.0)]

    for curve in view.curves:
        layer: Tag = (8, curve.layer.upper())
        yield from [(0, "POLYLINE"), layer, (66, 1), (10, 0.0), (20, 0.0), (30, 0.0), (70, 0)]
        for x, y in curve.points:
            yield from [(0, "VERTEX"), layer, *point(10, x, y)]
        yield from [(0, "SEQEND"), layer]
    for label in (label for label in view.labels if label.text):
        height = _CAPITAL_HEIGHT * label.size * text_height_m / view.enlargement
        yield from [
            (0, "TEXT"),
            (8, "TEXT"),
            *point(10, label.x, label.y),
            (40, float(height)),
            (1, _ascii(label.text)),
        ]
        yield from [(72, _ALIGNMENTS[label.align]), *point(11, label.x, label.y), (73, 2)]


def _ascii(text: str) -> str:
    """Other letters go by their number. So do those that start one of DXF's own codes, to keep a name plain text."""
    return "".join(
        letter
        if " " <= letter <= "~" and letter not in "\\^"
        else f"\\U+{ord(letter):04X}"
        if letter < "\uffff"
        else "?"
        for letter in text
    ).replace("%%", "%%%%%%")
