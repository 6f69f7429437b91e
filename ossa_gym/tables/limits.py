"""Sizes past which a table is refused before it takes memory."""

from ossa_gym.errors import InputError

MAX_BYTES = 10**9
"""The most in a file, and in a workbook or a Parquet file once unpacked."""

MAX_TABLE_CELLS = 200_000_000
"""The most rows x columns that are read from one table."""

MAX_YEARS = 200
"""The longest span of dates. One mistyped year would otherwise add millions of empty days."""

_REMEDY = "keep only the rows and columns that you need, or add up repeated rows"


def check_bytes(source: str, size: int, state: str = "") -> None:
    """Refuse a file of this size if it is past the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} is {size:,} bytes{state}, above the limit of {MAX_BYTES:,}; {_REMEDY}"
        )


def check_cells(source: str, cells: int) -> None:
    """Refuse a table with this many cells if it is past the limit."""
    if cells > MAX_TABLE_CELLS:
        raise InputError(f"{source} has more than {MAX_TABLE_CELLS:,} cells, the limit; {_REMEDY}")
