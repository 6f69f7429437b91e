"""What the columns without a role say about rows that share a time and a site."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ossa_gym.errors import argument
from ossa_gym.model.types import Units
from ossa_gym.tables.grid import Grid, is_blank
from ossa_gym.tables.messages import OptionsNeededError, shown
from ossa_gym.tables.spelling.dates import looks_like_date, seconds_of
from ossa_gym.tables.spelling.headers import heads_codes, hints_at, is_bookkeeping, role_of
from ossa_gym.tables.spelling.names import names_total
from ossa_gym.tables.spelling.numerals import is_number


def split(grid: Grid, positions: Iterable[int], group: Units | None = None) -> Units:
    """Number the kinds of row that these columns tell apart, within each `group` if it is given."""
    parts = np.zeros(len(grid.rows), np.int64) if group is None else pd.factorize(group)[0]
    for at in positions:
        codes = grid.codes[:, [*grid.headers].index(at)]
        parts = pd.factorize(parts * len(grid.values) + codes)[0]
    return parts


def count(grid: Grid, *positions: int, group: Units | None = None) -> int:
    """How many kinds of row `split` finds."""
    return int(split(grid, positions, group).max(initial=-1)) + 1


def best_telling(others: Grid, place: Units) -> int | None:
    """The column that best tells apart the rows of each place, if a column of names or codes does.

    A receipt's number parts all rows, but it names no kind of row, since no value comes again.
    """
    ranks, places = {}, count(others, group=place)
    for at, header in others.headers.items():
        column, parts = others.columns(at), count(others, at, group=place)
        whole, values = parts == len(place), len(column.values)
        recurs, named = 2 * values <= len(place), names_kinds(column)
        if parts > places and (named or (whole and (recurs or not is_number(column.values[0])))):
            ranks[at] = (recurs, named, whole, hints_at(header, "kind"), parts, -values)
    return max(ranks, key=ranks.__getitem__, default=None)


def check_subtotals(others: Grid, place: Units) -> None:
    """Refuse a row marked "Total" beside its parts. `place` numbers each row's time and site."""
    labelled = others.where(names_total)
    # A column that says "All" in every row totals nothing, so each column is judged alone.
    for column, (rows, header) in enumerate(zip(labelled.T, others.headers.values(), strict=True)):
        if rows.any() and (twice := rows & np.isin(place, place[~rows])).any():
            label = others.values[others.codes[twice.argmax(), column]]
            problem = (
                f"{shown(label)} looks like the total of other rows of the same time and site; "
                f"keep either it or its parts with {argument('where')}"
            )
            error = others.error_at(int(twice.argmax()), column, problem)
            raise OptionsNeededError(error, where={str(header): label})


def series_of(kinds: Grid, time: Units, site: Units) -> Units:
    """Number the separate running totals, such as those of each product at each site."""
    series, steps = site, int(time.max()) + 1
    for at in sorted(kinds.headers, key=lambda at: count(kinds, at, group=site)):
        finer = split(kinds, [at], series)
        parted = np.bincount(series[np.unique(finer, return_index=True)[1]])[series] > 1
        before, after = (len(pd.unique((s * steps + time)[parted])) for s in (series, finer))
        # The parts must run side by side. Those that follow each other are one series.
        if after > before and after >= 1.3 * before:
            series = finer
    return series


def names_kinds(column: Grid) -> bool:
    """Whether a column could name kinds of rows, unlike remarks, times and measurements."""
    (header,) = column.headers.values()
    values = [cell for cell in column.values[:200] if not is_blank(cell)]
    if is_bookkeeping(header) or hints_at(header, "clock") or hints_at(header, "rate"):
        return False
    if not values or any(looks_like_date(cell) or seconds_of(cell) for cell in values):
        return False
    few = 4 * len(column.values) <= min(len(column.rows), 240)
    return not all(map(is_number, values)) or (
        role_of(header) != "time" and (few or heads_codes(header))
    )
