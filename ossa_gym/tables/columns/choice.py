"""Choose among the columns that could play one role, by what all their cells hold.

Where the cells do not settle it, the user is asked, and the likeliest column is suggested.
"""

from collections.abc import Callable

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.columns.date_parts import find_parts, joined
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
        count = len(whole.columns(year).values)
        named = [at for at in positions if not date_part(grid.headers[at])]
        outdone = any(len(columns[at].values) > count for at in [*named, *holding(read_date)])
        if not outdone and (count > 1 or not days):
            return whole, list(parts.values())
    positions = [at for at in positions if role_of(grid.headers[at]) == "time"] or positions
    found = days or holding(read_date) or holding(lambda c: any(map(str.isdigit, str(c))))
    found = found or positions
    if not all(_same_cells(columns[found[0]], columns[at]) for at in found[1:]):
        likeliest = max(found, key=lambda at: len(columns[at].values))
        raise several(grid, found, "time", likeliest)
    if len(found) == 1 and not days and squashed(grid.headers[found[0]]) == "year":
        # Years alone would add up whatever the other columns count within each year.
        finer = [at for at in positions if at not in found and role_of(grid.headers[at]) == "time"]
        if finer:
            raise several(grid, [*found, *finer], "time", found[0])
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
    same = _same_cells if sites.cells else Grid.splits_like
    if all(same(columns[likeliest], columns[at]) for at in found):
        return likeliest
    complete = [at for at in found if "" not in columns[at].values] or found
    likeliest = max(complete, key=lambda at: (counts[at], _readability(columns[at])))
    raise several(grid, found, "site", likeliest)


def choose_amount(grid: Grid, positions: list[int], role: str) -> int:
    """Find the only column that holds numbers, among columns such as quantity and units."""
    if len(positions) == 1:
        return positions[0]
    found = [at for at in positions if any(map(is_number, grid.columns(at).values))]
    if len(found) != 1:
        found = found or positions
        raise several(grid, found, role, max(found, key=lambda at: _demand_like(grid.columns(at))))
    return found[0]


def several(grid: Grid, positions: list[int], role: str, likeliest: int) -> InputError:
    """Ask which of some columns plays a role."""
    problem = (
        f"{grid.source}: the columns {choices(grid.headers[at] for at in positions)} could each "
        f"be the {role}; choose one with {argument(f'{role}_column')}"
    )
    if not (header := grid.headers[likeliest]):
        return InputError(problem)
    return OptionsNeededError(problem, **{f"{role}_column": str(header)})


def _could_be_day(cell: Cell) -> bool:
    if reading := read_date(cell):
        return reading.unit == "day"
    return any(number >= 10_000 for number in readings(cell).values())


def _same_cells(one: Grid, other: Grid) -> bool:
    return one is other or (one.values == other.values and np.array_equal(one.codes, other.codes))


def _readability(column: Grid) -> tuple[bool, bool, int]:
    """Rank names above codes."""
    (header,) = column.headers.values()
    coded = hints_at(header, "label") or squashed(header).endswith(("id", "code"))
    letters = sum(char.islower() for cell in column.values[:100] for char in str(cell))
    return squashed(header).endswith("name"), not coded, letters


def _demand_like(column: Grid) -> tuple[object, ...]:
    """Rank counts of new things above running totals, and those above rates and ids."""
    (header,) = column.headers.values()
    numbers = [cell for cell in column.values[:1000] if is_number(cell)]
    return (
        not (hints_at(header, "label") or hints_at(header, "rate")),
        len(numbers) > 3,
        hints_at(header, "delivery") or hints_at(header, "demand"),
        not (hints_at(header, "running") or "total" in words(header)),
        all(whole_number(str(cell).lstrip("-")) is not None for cell in numbers),
    )
