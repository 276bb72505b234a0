"""How large a file may be, and how much of it is held at once."""

from data.reading.report import UnreadableError

MB = 1 << 20
MOST_FILE_BYTES = 8192 * MB
MOST_WORKBOOK_BYTES = 200 * MB
MOST_UNPACKED_BYTES = 1024 * MB
MOST_SHEET_CELLS = 30_000_000
MOST_COLUMNS = 2_000
MOST_LINE_CHARACTERS = 1_000_000
MOST_ROWS = 20_000_000
MOST_BULK_ROWS = 500_000_000

BATCH_ROWS = 2_000_000
BATCH_CHARACTERS = 16_000_000


def within(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        fix = "split it into smaller files, in a folder named after the table"
        raise UnreadableError(f"it is too large: {amount:,} {what}, and the limit is {limit:,}; {fix}")
