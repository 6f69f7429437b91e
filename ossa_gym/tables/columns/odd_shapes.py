"""Two shapes of table that are not read. They are only looked for when a table gives trouble."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

from ossa_gym.errors import InputError
from ossa_gym.tables.columns.across import month_headers
from ossa_gym.tables.files.sheets import Row
from ossa_gym.tables.grid import Cell, as_cell
from ossa_gym.tables.messages import listed
from ossa_gym.tables.spelling.dates import looks_like_date
from ossa_gym.tables.spelling.names import mentions_total
from ossa_gym.tables.spelling.numerals import is_number

_REMEDY = "one header row, and columns for the time, the site and the demand"

Filled = dict[int, Cell]


def odd_shape(source: str, rows: Iterable[Row]) -> str | None:
    """Name the shape of these rows and say what to make of it, if it is one of the two."""
    filled: list[Filled] = []
    with suppress(InputError):  # The reader has its own message for a row that cannot be read.
        cells = (enumerate(map(as_cell, row[:60])) for row in islice(rows, 3000))
        filled.extend(filter(None, ({at: c for at, c in row if c != ""} for row in cells)))
    if headings := _headings(filled):
        return (
            f"{source} seems to have its sites as headings above blocks of rows "
            f"({listed(headings, 3)}). That shape is not read. Write the site's name in a column "
            f"beside each row, so that the table has {_REMEDY}"
        )
    for upper, lower, data in zip(filled[:20], filled[1:], filled[2:], strict=False):
        # A heading over several columns stands in the first of them, or is repeated in each.
        spans = any(at > min(upper) and upper.get(at) in (None, upper.get(at - 1)) for at in lower)
        divided = len(set(lower.values())) < len(lower) or min(upper) < min(lower) <= max(upper)
        if spans and divided and not (_is_data(lower) or month_headers(lower)) and _is_data(data):
            return (
                f"{source} seems to have two header rows, with {listed(upper.values(), 3)} above "
                f"{listed(lower.values(), 3)}. That shape is not read. Keep one measure and join "
                f"the two rows, or give the table {_REMEDY}"
            )
    return None


def _is_data(row: Filled) -> bool:
    return len(row) > 1 and any(map(is_number, row.values()))


def _headings(rows: Sequence[Filled]) -> list[Cell]:
    """Lone names that stand above rows of data, or above a header and its data."""
    found: dict[int, Cell] = {}
    for at, row in enumerate(rows[:-1]):
        name, below = next(iter(row.values())), rows[at + 1 : at + 3]
        is_name = not (is_number(name) or looks_like_date(name) or mentions_total(name))
        if len(row) == 1 and is_name and len(below[0]) > 1 and any(map(_is_data, below)):
            found[at] = name
    # A single one is a title or a remark, unless it stands between the header and the data.
    start = next((at for at, row in enumerate(rows) if _is_data(row)), 0)
    within = [at for at in found if at > start]
    opens = start - 1 in found and any(len(row) > 1 for row in rows[:start])
    return [*found.values()] if opens or (within and len(found) > 1) else []
