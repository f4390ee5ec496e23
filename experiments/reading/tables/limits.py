"""Sizes beyond which a file is refused."""

MAX_FILE_BYTES = 2 * 2**30
"""On disk, and for a workbook once unpacked."""
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 400_000_000
MAX_SHEET_CELLS = 50_000_000
HEADER_ROWS = 100
"""How far down the header is looked for."""


class UnreadableError(Exception):
    """A file that gives no table at all."""

    def __init__(self, message: str, mend: str, row: int | None = None) -> None:
        super().__init__(message)
        self.message, self.mend, self.row = message, mend, row


def check_bytes(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise UnreadableError(
            f"The file holds {size / 2**30:,.1f} GB; the limit is {MAX_FILE_BYTES / 2**30:g} GB.",
            "Export fewer rows or columns.",
        )


def check_shape(rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > max_cells:
        raise UnreadableError(
            f"The table spans {rows:,} rows and {columns:,} columns; the limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {max_cells:,} cells.",
            "Delete stray cells, or export fewer rows or columns.",
        )
