"""Which row of a file is the header of its demand or its deliveries."""

from collections.abc import Sequence

from ossa_gym.tables.columns.across import time_headers
from ossa_gym.tables.files.sheets import USABLE
from ossa_gym.tables.grid import Cell, is_blank
from ossa_gym.tables.spelling.dates import looks_like_date
from ossa_gym.tables.spelling.headers import hints_at, is_tag, is_vague_amount, matching, role_of
from ossa_gym.tables.spelling.names import SiteNames
from ossa_gym.tables.spelling.numerals import means_missing, readings

Cells = Sequence[Cell]


def demand_score(
    row: Cells, below: Sequence[Cells], sites: SiteNames, stated: dict[str, str]
) -> float:
    """How much of a demand table's header a row shows. `stated` has the options' names by role."""
    by_names = _by_names(row, sites, stated)
    if by_names >= USABLE:
        return by_names
    if across := _across(row, below, sites):
        return across
    if below and _tags(below[0]) and not _tags(row) and sum(cell != "" for cell in row) > 1:
        return 0.88
    return min(by_names + _by_position(row, below, sites), 0.8) if not _tags(row) else 0.1


def restock_score(row: Cells, below: Sequence[Cells], sites: SiteNames) -> float:
    """How much of a restock table's header a row shows. In a workbook, a demand sheet loses."""
    if any(map(looks_like_date, row[:20])) or any(map(readings, row[:1])) or _tags(row):
        return _across(row, below, sites) * 0.7
    has_time = any(role_of(cell) == "time" for cell in row)
    delivered = any(hints_at(cell, "delivery") for cell in row)
    if has_time and delivered:
        return 1
    of_sites = any(sites.has(cell) or role_of(cell) == "site" for cell in row)
    amount = delivered or any(role_of(cell) == "demand" for cell in row)
    return 0.2 * (has_time + amount) - 0.1 * of_sites * has_time + _by_position(row, below, sites)


def _by_names(row: Cells, sites: SiteNames, stated: dict[str, str]) -> float:
    """Score a row by the usual headers and the sites' names in it."""
    roles = {role_of(cell) for cell in row if isinstance(cell, str)}
    roles |= {role for role, name in stated.items() if matching(row, name)}
    if "site" in roles and any(map(is_vague_amount, row)):
        roles.add("demand")
    if any(map(looks_like_date, row[:20])):
        return 0
    columns = len({sites.find(cell) for cell in row[1:]} - {None})
    if "time" in roles and ({"site", "demand"} <= roles or 2 * columns > len(sites.cells)):
        return 1
    parts = len(roles - {None})
    if not parts and any(map(readings, row[:1])):
        return 0
    if not parts and any(not sites.has(cell) and readings(cell) for cell in row):
        return 0
    # Among rows that name the time and some sites the first wins, so that no block is skipped.
    if "time" in roles and columns:
        return USABLE
    return 0.2 * (parts + bool(columns) + columns / max(len(sites.cells), 1))


def _by_position(row: Cells, below: Sequence[Cells], sites: SiteNames) -> float:
    """Give some score to a row of distinct words that stands above rows with numbers."""
    cells = [cell for cell in row if not is_blank(cell)]
    data = next((other for other in below if any(map(readings, other))), None)
    if data is None or len(set(cells)) < max(len(cells), 2):
        return 0
    if any(not sites.has(cell) and (readings(cell) or looks_like_date(cell)) for cell in cells):
        return 0
    # The column of times may have no header, but a title is shorter than that.
    return 0.25 * (len(cells) + 1 >= sum(not is_blank(cell) for cell in data))


def _across(row: Cells, below: Sequence[Cells], sites: SiteNames) -> float:
    """Score a row of times that stands above numbers, and is not a title such as "From, to"."""
    times = time_headers(row, sites)
    rows = [other for other in below if not all(map(is_blank, other))]
    if not times or not rows or sites.has(row[0]):
        return 0
    under = [[other[at] for at in times if at < len(other)][:50] for other in rows]
    if not any(readings(cell) for cells in under for cell in cells):
        return 0
    if any(looks_like_date(cell) for cells in under for cell in cells):
        return 0
    # Under a title with dates comes the real header. Under the real header may come units.
    words_under = any(str(cell)[:1].isalpha() and not means_missing(cell) for cell in under[0])
    words_under &= not any(map(readings, under[0]))
    names_under = 2 * len({sites.find(cell) for cell in rows[0][1:]} - {None}) > len(sites.cells)
    is_site_row = any(map(sites.has, rows[0][: min(times)]))
    if not is_site_row and (names_under or (words_under and not is_blank(rows[0][0]))):
        return 0
    if any(_by_names(other, sites, {}) >= USABLE for other in rows):
        return 0
    labels = [cell for at, cell in enumerate(row) if at not in times and not is_blank(cell)]
    # A row of data may hold a date too, but then it holds other numbers beside it.
    if any(readings(cell) for cell in labels) and len(times) < 3:
        return 0
    if len(times) < 2:
        return 0.5 * (len(labels) > 0 and not any(role_of(cell) == "time" for cell in labels))
    full = 2 * (len(times) + len(labels)) > sum(not is_blank(cell) for cell in rows[0])
    return (1 if any(map(looks_like_date, times.values())) else 0.85) * full


def _tags(row: Cells) -> bool:
    return any(map(is_tag, row)) and all(is_tag(cell) or is_blank(cell) for cell in row)
