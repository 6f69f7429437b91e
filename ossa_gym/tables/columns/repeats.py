"""Rows that share a time and a site, and what the other columns say about them.

Such rows are added up. That is right for the single sales of one shop, but not for a row of
totals beside its parts, and seldom for two products.
"""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ossa_gym.errors import argument
from ossa_gym.model.types import Units
from ossa_gym.tables.columns.contents import Contents
from ossa_gym.tables.columns.records import Records
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.grid import Cell, Grid, is_blank
from ossa_gym.tables.messages import OptionsNeededError, listed, shown
from ossa_gym.tables.spelling.dates import looks_like_date, seconds_of
from ossa_gym.tables.spelling.headers import hints_at, is_bookkeeping, role_of, words
from ossa_gym.tables.spelling.names import LABELS
from ossa_gym.tables.spelling.numerals import is_number

FEW = 60
"""A column with more values than this is taken to hold ids or measurements."""


def other_columns(sheet: Sheet, records: Records, names_too: bool) -> Grid | None:
    """Load the columns without a role, for the rows that are data.

    Columns of many values are read for totals' labels only, unless they may name products or,
    with `names_too`, anything else.
    """
    unused = [at for at, name in enumerate(sheet.headers) if name and at not in records.used]
    if not unused:
        return None
    head = Contents(sheet.head)

    def is_dense(at: int) -> bool:
        header = sheet.headers[at]
        named = head.kind(at) == "text" or hints_at(header, "label") or hints_at(header, "site")
        return len(head.values(at)) <= FEW or hints_at(header, "kind") or (names_too and named)

    others = sheet.load(unused, [at for at in unused if not is_dense(at)])
    if len(others.rows) == len(records.amounts.rows):
        return others
    return others.without(~np.isin(others.rows, records.amounts.rows))


def check_subtotals(others: Grid, place: Units) -> None:
    """Refuse a row marked "Total" beside its parts. `place` numbers each row's time and site."""
    labelled = others.where(LABELS.__contains__)
    # A column that says "All" in every row totals nothing, so each column is judged alone.
    for column in np.flatnonzero(labelled.any(axis=0)).tolist():
        rows = labelled[:, column]
        if (twice := rows & np.isin(place, place[~rows])).any():
            row = int(twice.argmax())
            label, header = (
                others.values[others.codes[row, column]],
                [*others.headers.values()][column],
            )
            problem = (
                f"{shown(label)} looks like the total of other rows of the same time and site; "
                f"keep either it or its parts with {argument('where')}"
            )
            raise OptionsNeededError(
                others.error_at(row, column, problem), where={str(header): label}
            )


def mixtures(others: Grid, place: Units, site: Units, chosen: Collection[int]) -> Iterator[str]:
    """Say across which columns, such as product, rows were added up. Skip those `chosen`."""
    place = pd.factorize(place)[0]
    shared = np.bincount(place)[place] > 1
    others, place, site = others.without(~shared), place[shared], site[shared]
    # A product's code says nothing more than its name, so only one of the two is reported.
    reported = [others.columns(at) for at in chosen if at in others.headers]
    for at in others.headers:
        column = others.columns(at)
        if any(column.splits_like(earlier) for earlier in reported):
            continue
        if _is_mixed(column, place, site):
            reported.append(column)
            header = str(others.headers[at])
            example = next(cell for cell in column.values if not is_blank(cell))
            yield (
                f"{others.source}: rows of one time and site were added up across the values of "
                f"{column.title()} ({listed(column.values, 6)}). Keep one of them, as in "
                f"{argument('where', {header: example})}, or name every value to add up"
            )


def finer_times(others: Grid, place: Units, time: Units) -> Iterator[str]:
    """Say if another column has dates that tell apart the rows of one year, month or week."""
    for at, header in others.headers.items():
        column = others.columns(at)
        dated = all(map(looks_like_date, column.values[:20]))
        finer = dated and len(column.values) >= 2 * _count(time) and _count(place) < len(place)
        if finer and _count(place, column.codes[:, 0]) == len(place):
            yield (
                f"{others.source}: rows were added up across the dates in {column.title()}. If "
                f"those are the times of demand, use {argument('time_column', str(header))}"
            )


def series_of(others: Grid | None, time: Units, site: Units) -> Units:
    """Number the separate running totals, such as those of each product at each site."""
    series, places = site, _count(site, time)
    if others is None:
        return series
    columns = [others.columns(at) for at in others.headers]
    keys = [column.codes[:, 0] for column in columns if _may_name_a_series(column)]
    for key in sorted(keys, key=lambda key: _count(site, key)):
        finer = _joint(series, key)
        count = _count(finer, time) if places < len(site) else 0
        if count > places and _side_by_side(series, finer, time):
            series, places = finer, count
    return series


def _is_mixed(column: Grid, place: Units, site: Units) -> bool:
    (header,) = column.headers.values()
    codes, values = column.codes[:, 0], [cell for cell in column.values if not is_blank(cell)]
    numeric = all(map(is_number, values[:200]))
    of_kinds = hints_at(header, "kind") and (not numeric or _heads_codes(header))
    if (
        len(column.values) < 2
        or (len(values) > FEW and not of_kinds)
        or not _may_name_a_series(column)
    ):
        return False
    places, pairs = _count(place), _count(place, codes)
    one_each = pairs == len(place)
    # In a panel, most times and sites have one row for each of the values.
    panel = one_each and 2 * pairs >= places * len(column.values) and places > 1
    if pairs == places or (len(values) > FEW and not (one_each and pairs >= 2 * len(values))):
        return False
    if (len(values) < 2 or numeric) and not of_kinds:
        return panel and pairs == places * len(column.values) and places >= 4
    # The shops of a region, or the provinces of a country, are its parts and do add up.
    nested = _count(codes, site) == len(values) == len(column.values)
    if nested and not of_kinds and (_count(site) > 1 or hints_at(header, "site")):
        return False
    return pairs >= 2 * len(values) or (of_kinds and len(values) <= 5)


def _may_name_a_series(column: Grid) -> bool:
    """Rule out remarks, times of day, and numbers that are measurements."""
    (header,) = column.headers.values()
    values = [cell for cell in column.values[:200] if not is_blank(cell)]
    if (
        not values
        or is_bookkeeping(header)
        or hints_at(header, "clock")
        or hints_at(header, "rate")
    ):
        return False
    if any(looks_like_date(cell) or seconds_of(cell) for cell in values):
        return False
    if not all(map(is_number, values)):
        return True
    named = _heads_codes(header)
    return role_of(header) != "time" and (
        named or 4 * len(column.values) <= min(len(column.rows), 4 * FEW)
    )


def _heads_codes(header: Cell) -> bool:
    """Whether a header over numbers is like "item_id" or "dose", and unlike "second dose"."""
    return all(
        word in ("number", "no", "num") or any(hints_at(word, m) for m in ("kind", "label", "site"))
        for word in words(header)
    )


def _side_by_side(series: Units, finer: Units, time: Units) -> bool:
    """Whether the parts of a split series run at the same times, and not one after another."""
    parts = np.bincount(series[np.unique(finer, return_index=True)[1]])
    split = parts[series] > 1
    return _count(finer[split], time[split]) >= 1.3 * _count(series[split], time[split])


def _joint(one: np.ndarray, other: np.ndarray) -> Units:
    """Number the distinct pairs of two columns of whole numbers."""
    first, (second, distinct) = pd.factorize(one)[0], pd.factorize(other)
    return pd.factorize(first * len(distinct) + second)[0]


def _count(one: np.ndarray, other: np.ndarray | None = None) -> int:
    """Count the distinct values of one column, or the distinct pairs of two."""
    if other is None:
        return len(pd.unique(one))
    return len(pd.unique(one.astype(np.int64) * (int(other.max()) + 1) + other))
