"""Results as Markdown tables, ready for the manual."""

from collections.abc import Iterable, Mapping, Sequence


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_figures(title: str, rows: Mapping[str, Mapping[str, float | None]]) -> None:
    """Named rows of named figures, to at most two decimals."""

    def shown(value: float | None) -> str:
        return "-" if value is None else f"{value:.2f}".rstrip("0").rstrip(".")

    cells = ([name, *map(shown, row.values())] for name, row in rows.items())
    print_table(title, ["", *next(iter(rows.values()))], cells)
