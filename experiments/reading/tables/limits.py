"""Sizes beyond which a file is refused."""

MOST_FILE_BYTES = 2 * 2**30
"""On disk, and for a workbook once unpacked."""
MOST_ROWS = 20_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 400_000_000
MOST_SHEET_CELLS = 50_000_000
HEADER_ROWS = 100
"""How far down the header is looked for."""


class UnreadableError(Exception):
    """A file that gives no table at all."""

    def __init__(self, message: str, mend: str, row: int | None = None) -> None:
        super().__init__(message)
        self.message, self.mend, self.row = message, mend, row


def check_bytes(size: int) -> None:
    if size > MOST_FILE_BYTES:
        raise UnreadableError(
            f"The file holds {size / 2**30:,.1f} GB; the limit is {MOST_FILE_BYTES / 2**30:g} GB.",
            "Export fewer rows or columns.",
        )


def check_shape(rows: int, columns: int, most_cells: int = MOST_CELLS) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > most_cells:
        raise UnreadableError(
            f"The table spans {rows:,} rows and {columns:,} columns; the limits are {MOST_ROWS:,} rows, "
            f"{MOST_COLUMNS:,} columns and {most_cells:,} cells.",
            "Delete stray cells, or export fewer rows or columns.",
        )
