"""How much an input may hold. Each limit lies well above real use, and docs/inputs.md states them."""

MAX_LINE_CHARACTERS = 1_000_000
MAX_DOCUMENT_CHARACTERS = 64_000_000  # JSON that is not one value a line has to be held whole
MAX_JSON_DEPTH = 32
MAX_COLUMNS = 5_000
MAX_ARCHIVE_DEPTH = 2  # a zip of gzipped logs
MAX_ARCHIVE_MEMBERS = 10_000
MAX_WORKBOOK_BYTES = 1_000_000_000  # unpacked
MAX_SHEET_CELLS = 20_000_000  # a sheet has to be held whole, at 32 bytes a cell

# Data logs pack to between a fifth and a fiftieth. Small files are exempt, since they can do no harm.
MAX_PACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 64_000_000


def unpacks_too_far(unpacked_bytes: int, packed_bytes: int) -> bool:
    return unpacked_bytes > max(FREELY_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes)
