"""How much an input may hold. Each limit lies well above real use, and docs/reference/tables.md states them."""

MAX_LINE_CHARACTERS = 1_000_000
MAX_DOCUMENT_CHARACTERS = 64_000_000  # JSON that is not one value a line has to be held whole
MAX_JSON_DEPTH = 32
MAX_COLUMNS = 5_000
MAX_ARCHIVE_DEPTH = 2  # a zip of gzipped logs
MAX_ARCHIVE_MEMBERS = 10_000
MAX_WORKBOOK_BYTES = 1_000_000_000  # unpacked
MAX_SHEET_CELLS = 20_000_000  # a sheet has to be held whole, at 32 bytes a cell
MAX_JSON_PARTS = 4_000_000  # objects and lists in one document, which take up to 200 bytes each
MAX_GRID_PIECE_BYTES = 500_000_000  # what a library reads of a weather grid at once

# Data logs pack to between a fifth and a fiftieth. Small files are exempt, since they can do no harm.
MAX_PACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 64_000_000
# Each line, row or cell takes time, however short it is. Lines of ten bytes or more meet the ratio first.
MAX_ITEMS_PER_BYTE = 20
FREE_ITEMS = 1_000_000

READER_MEMORY_BYTES = 300_000_000  # for any file that isolated.py reads; the command itself then stays under 1 GB


def excess(unpacked_bytes: int, items: int, packed_bytes: int) -> str | None:
    """What to say of a file that unpacks too far, after "it"."""
    if unpacked_bytes > max(FREELY_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes):
        return f"unpacks to more than {MAX_PACKING_RATIO} times its size"
    if items > max(FREE_ITEMS, MAX_ITEMS_PER_BYTE * packed_bytes):
        return f"unpacks to more than {FREE_ITEMS:,} lines or values, and more than {MAX_ITEMS_PER_BYTE} for each byte"
    return None


def reader_memory_bytes(packed_bytes: int, cells: int) -> int:
    """A filled cell takes 3 bytes or more in a file, and up to 120 while it is read. An empty one takes 32."""
    return min(max(READER_MEMORY_BYTES, 50_000_000 + 32 * cells) + 40 * packed_bytes, 4_000_000_000)


def reader_cpu_s(packed_bytes: int) -> float:
    """Real files take under 1 s for each MB."""
    return 3 + 20 * packed_bytes / 1e6
