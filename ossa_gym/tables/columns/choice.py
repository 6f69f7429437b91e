"""Choose among the columns that could play one role, by what all their cells hold.

Where the cells do not settle it, the user is asked. A column is only proposed if that is safe.
"""

from collections.abc import Callable

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.columns.date_parts import find_parts, joined
from ossa_gym.tables.columns.repeats import count
from ossa_gym.tables.grid import Cell, Grid, is_blank
from ossa_gym.tables.messages import OptionsNeededError, choices
from ossa_gym.tables.spelling.dates import read_date
from ossa_gym.tables.spelling.headers import date_part, hints_at, role_of, squashed, words
from ossa_gym.tables.spelling.names import SiteNames
from ossa_gym.tables.spelling.numerals import is_number, readings, whole_number


def choose_time(grid: Grid, positions: list[int]) -> tuple[Grid, list[int]]:
    """Find the dates among columns such as date, week and year.

    Returns the columns that were used. If there are several, the grid has their join in the first.
    """
    if len(positions) == 1:
        return grid, positions
    columns = {at: grid.columns(at) for at in positions}

    def holding(test: Callable[[Cell], object]) -> list[int]:
        return [at for at in positions if any(map(test, columns[at].values))]

    days = holding(_could_be_day)
    parts = find_parts(grid, positions)
    # Whole dates come first, unless they are the same in every row, like a day of publication.
    if parts and all(len(columns[at].values) == 1 for at in days):
        whole, year = joined(grid, parts), parts["year"]
        dates = len(whole.columns(year).values)
        named = [at for at in positions if not date_part(grid.headers[at])]
        outdone = any(len(columns[at].values) > dates for at in [*named, *holding(read_date)])
        if not outdone and (dates > 1 or not days):
            return whole, list(parts.values())
    positions = [at for at in positions if role_of(grid.headers[at]) == "time"] or positions
    found = days or holding(read_date) or holding(lambda c: any(map(str.isdigit, str(c))))
    found = found or positions
    if not _same_cells(grid, found):
        likeliest = max(found, key=lambda at: len(columns[at].values))
        raise several(grid, found, "time", likeliest)
    return grid, found[:1]


def choose_site(grid: Grid, positions: list[int], sites: SiteNames) -> int:
    """Find the sites' names among columns such as region and store."""
    if len(positions) == 1:
        return positions[0]
    if len(plain := [at for at in positions if squashed(grid.headers[at]) == "site"]) == 1:
        return plain[0]
    columns = {at: grid.columns(at) for at in positions}
    if sites.cells:
        counts = {at: len(set(map(sites.find, columns[at].values)) - {None}) for at in positions}
        found = [at for at in positions if counts[at]] or positions
    else:
        counts = {at: sum(not is_blank(cell) for cell in columns[at].values) for at in positions}
        found = [at for at in positions if counts[at] > 1] or positions
    likeliest = max(found, key=lambda at: (counts[at], _readability(columns[at])))
    # Without a sites table, a column of codes is as good as the column of their names.
    paired = all(count(grid, at) == count(grid, *found) for at in found)
    if _same_cells(grid, found) if sites.cells else paired:
        return likeliest
    names = [at for at in found if _may_be_sites(columns[at])]
    names = [at for at in names if hints_at(grid.headers[at], "site")] or names
    names = [at for at in names if "" not in columns[at].values] or names
    finest = max(names, key=lambda at: (counts[at], _readability(columns[at])), default=None)
    # The finest is safe if the others only group it, as regions do their shops.
    nested = finest is not None and count(grid, *names) == count(grid, finest)
    raise several(grid, found, "site", finest if nested else None)


def choose_amount(grid: Grid, positions: list[int], role: str) -> int:
    """Find the only column that holds numbers, among columns such as quantity and units."""
    if len(positions) == 1:
        return positions[0]
    found = [at for at in positions if any(map(is_number, grid.columns(at).values))] or positions
    if len(found) == 1:
        return found[0]
    counts = [at for at in found if not unlike_counts(grid.columns(at))]
    counts = [at for at in counts if not hints_at(grid.headers[at], "running")] or counts
    for meaning in ("delivery", "demand") if role == "restock" else ("demand",):
        counts = [at for at in counts if hints_at(grid.headers[at], meaning)] or counts
    if len(counts) > 3:  # These are likely to be a total and its parts.
        counts = [at for at in counts if squashed(grid.headers[at]).startswith("total")]
    raise several(grid, found, role, counts[0] if len(counts) == 1 else None)


def unlike_counts(column: Grid) -> bool:
    """Whether a column of numbers looks like ids, codes or rates, by its header or its cells."""
    (header,) = column.headers.values()
    if role_of(header) == "demand" or squashed(header) in ("number", "totalnumber"):
        return False
    # "Order no." is an id, but "No. of kits" and "Order volume" are counts.
    first, *_, last = (words(header) or [""]) * 2
    if hints_at(header, "rate") or "%" in str(header) or hints_at(last, "label") or first == "id":
        return True
    # Serial numbers are all different, and lie close together or have seven digits or more.
    numbers = [whole_number(cell) or 0 for cell in column.values[:1000] if is_number(cell)]
    if len(numbers) < 10 or len(column.values) < 0.95 * len(column.rows):
        return False
    low, high = min(numbers), max(numbers)
    return high - low < max(2 * len(column.rows), low / 50, 9 * low * (low >= 10**6))


def several(grid: Grid, positions: list[int], role: str, safe: int | None) -> InputError:
    """Ask which of some columns plays a role, and propose the `safe` one if there is one."""
    problem = (
        f"{grid.source}: the columns {choices(grid.headers[at] for at in positions)} could each "
        f"be the {role}; choose one with {argument(f'{role}_column')}"
    )
    header = "" if safe is None else str(grid.headers[safe])
    return OptionsNeededError(problem, **{f"{role}_column": header or None})


def _may_be_sites(column: Grid) -> bool:
    """Rule out percentages, products, and names that never come again."""
    (header,) = column.headers.values()
    if hints_at(header, "rate") or any("%" in str(cell) for cell in [header, *column.values[:20]]):
        return False
    recurs = 1.5 * len(column.values) < len(column.rows)
    return hints_at(header, "site") or (recurs and not hints_at(header, "kind"))


def _could_be_day(cell: Cell) -> bool:
    if reading := read_date(cell):
        return reading.unit == "day"
    return any(number >= 10_000 for number in readings(cell).values())


def _same_cells(grid: Grid, positions: list[int]) -> bool:
    codes = grid.columns(*positions).codes
    return bool((codes == codes[:, :1]).all())


def _readability(column: Grid) -> tuple[bool, bool, int]:
    """Rank names above codes."""
    (header,) = column.headers.values()
    coded = hints_at(header, "label") or squashed(header).endswith(("id", "code"))
    letters = sum(char.islower() for cell in column.values[:100] for char in str(cell))
    return squashed(header).endswith("name"), not coded, letters
