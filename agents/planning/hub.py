"""What the hub holds of each product, and what was delivered to it in the past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from agents.planning.cells import read_figures
from agents.planning.headers import best_for, rank
from agents.planning.options import Reading
from agents.planning.reports import Reports
from ossa_gym.errors import InputError, argument, whole
from ossa_gym.model.arrays import as_units
from ossa_gym.model.types import Units
from ossa_gym.tables.cells.rows import data_rows, without_totals, without_units
from ossa_gym.tables.columns.candidates import amount_columns, time_columns
from ossa_gym.tables.columns.choice import choose_amount, choose_time
from ossa_gym.tables.columns.header_row import restock_score
from ossa_gym.tables.columns.survey import Survey
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.files.sources import opened
from ossa_gym.tables.grid import Cell, Grid, as_cell, is_blank
from ossa_gym.tables.messages import Remarks, choices, counted, listed, whole_name
from ossa_gym.tables.options import Source
from ossa_gym.tables.spelling.dates import without_clock
from ossa_gym.tables.spelling.headers import matching, role_of, words
from ossa_gym.tables.spelling.names import (
    NO_SITES,
    SiteNames,
    mentions_total,
    names_total,
    suggestion,
)
from ossa_gym.tables.spelling.numerals import is_number
from ossa_gym.tables.values.times import read_times

_HUB_WORDS = ("hub", "warehouse", "central", "depot")
_LARGEST_STOCK = 10**15  # It is shared out in floats, which are exact up to here.


@dataclass(frozen=True, eq=False)
class HubStock:
    """The hub's stock as it was given, with one entry a row. A product may have several names."""

    source: str
    names: list[list[Cell]]  # for each column that names the products, its cells
    units: list[int | None]  # None for a blank

    @property
    def products(self) -> SiteNames:
        """Every name that is given to a product."""
        return SiteNames(self.source, [cell for column in self.names for cell in column])

    def of_each(self, reports: Reports, remarks: Remarks) -> list[int]:
        """The stock of each of the reports' products, or of their only one."""
        products = [] if reports.products is None else reports.products.cells
        if len(products) > 1 and not self.names:
            raise InputError(
                f"{reports.source} has {len(products)} products ({listed(products)}), but the "
                f"hub's stock is one number; give each its own, as in "
                f"{argument('hub_stock', dict.fromkeys(map(str, products[:2]), 100))}, or give a "
                "table of product and stock"
            )
        if not (products and self.names):
            if len(self.units) != 1 or self.units[0] is None:
                raise InputError(
                    f"{self.source} is not one number, but {reports.source} has no column of "
                    f"products; give one number, or name that column with "
                    f"{argument('product_column')}"
                )
            return [self.units[0]]
        rows = self._rows_of(SiteNames(reports.source, products))
        stocks = [None if row is None else self.units[row] for row in rows]
        if lacking := [name for name, units in zip(products, stocks, strict=True) if units is None]:
            spare = [c for column in self.names for at, c in enumerate(column) if at not in rows]
            raise InputError(
                f"{self.source} gives no stock for {listed(lacking)}{suggestion(lacking[0], spare)}"
                "; give every product's stock, with 0 if the hub has none, or keep only some "
                f"products with {argument('where')}"
            )
        if unused := [cell for at, cell in enumerate(self.names[0]) if at not in rows]:
            remarks.notes.append(f"no site reports {listed(unused)}, which the hub's stock lists")
        return [units or 0 for units in stocks]

    def _rows_of(self, products: SiteNames) -> list[int | None]:
        found = max(
            ([products.find(cell) for cell in column] for column in self.names),
            key=lambda indices: len(set(indices) - {None}),
        )
        rows: list[int | None] = [None] * len(products.cells)
        for row, product in enumerate(found):
            if product is not None and rows[product] is not None:
                raise InputError(
                    f"{self.source} gives the stock of {whole_name(products.cells[product])} "
                    "twice; give each product once, with its batches added up"
                )
            if product is not None:
                rows[product] = row
        return rows


def read_hub_stock(given: Any, reading: Reading, remarks: Remarks) -> HubStock:
    """Read a number, a mapping from products to numbers, or a table of product and stock."""
    source = argument("hub_stock")
    if isinstance(given, Mapping | pd.Series):
        pairs = list(given.items())
        units = [_stated_units(f"the hub's stock of {whole_name(k)}", v) for k, v in pairs]
        return HubStock(source, [[as_cell(name) for name, _ in pairs]], [*units])
    if not isinstance(given, str | PathLike | pd.DataFrame):
        return HubStock(source, [], [_stated_units("the hub's stock", given)])

    def score(row: Sequence[Cell], _: object) -> float:
        if any(map(is_number, row)):
            return 0
        has_product, has_stock = any(rank(c, "product") for c in row), any(map(_is_stock, row))
        return 0.4 * (has_product + has_stock) + 0.2 * (sum(c != "" for c in row) > 1)

    with opened(given, "hub", score, reading.shared.get("encoding")) as sheet:
        names, stock = _hub_columns(sheet, reading)
        grid = data_rows(sheet.load(sorted([*names, stock])), [*names, stock], [])
    if names and not any(map(str.isalnum, str(grid.columns(names[0]).cells()[0]))):
        grid = without_units(grid, [stock], NO_SITES, [])
    if names:
        totals = grid.columns(*names).where(names_total).any(axis=1)
        grid = without_totals(grid, np.asarray(totals), [])
    column = grid.columns(stock)
    figures = read_figures(column, reading.shared, remarks)
    if (bad := (figures < 0) | (figures % 1 > 0)).any():
        problem = f"{figures[bad][0]:g} is not a stock; use a whole number of at least 0"
        raise column.error_at(int(bad.argmax()), 0, problem)
    remarks.notes.append(f"the hub's stock is {column.title()} of {grid.source}")
    return HubStock(
        grid.source,
        [grid.columns(at).cells() for at in names],
        [None if np.isnan(figure) else int(figure) for figure in figures],
    )


def _stated_units(what: str, value: object) -> int:
    return whole(what, value, high=_LARGEST_STOCK)


def _is_stock(header: Cell) -> bool:
    return bool(rank(" ".join(w for w in words(header) if w not in _HUB_WORDS), "stock"))


def _product_columns(sheet: Sheet, reading: Reading) -> list[int]:
    stated = (
        matching(sheet.headers, reading.columns["product"]) if "product" in reading.columns else []
    )
    return stated or best_for(sheet.headers, "product", range(len(sheet.headers)))


def _hub_columns(sheet: Sheet, reading: Reading) -> tuple[list[int], int]:
    """The columns of the products' names, and that of their stock."""
    headers, names = sheet.headers, _product_columns(sheet, reading)
    rest = [at for at, header in enumerate(headers) if header != "" and at not in names]
    if not names and len(rest) == 2:
        names = [rest.pop(int(_is_stock(headers[rest[0]])))]
    stock = (
        [at for at in rest if _is_stock(headers[at])]
        or [at for at in rest if matching([headers[at]], reading.columns.get("stock", ""))]
        or [at for at in rest if role_of(headers[at]) == "demand"]
        or rest
    )
    if len(stock) != 1:
        raise InputError(
            f"{sheet.source}: it is unclear which of {choices(headers)} is the hub's stock; name "
            "one column 'product' and one 'stock'"
        )
    if not names and headers[0] == "" and not any(map(is_number, sheet.head.columns(0).values)):
        names = [0]  # the index of a pandas table
    return names, stock[0]


def read_deliveries(
    given: Any, reports: Reports, reading: Reading, remarks: Remarks
) -> list[Units]:
    """What reached the hub in each period, for each product.

    `given` is a table of time, quantity and any product, or a list that ends at the latest period.
    """
    steps, products = reports.timeline.steps, reports.products
    count = 1 if products is None else len(products.cells)
    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        given = pd.DataFrame({"time": given.index, "quantity": given.to_numpy()})
    if isinstance(given, pd.DataFrame) and given.empty:
        return list(np.zeros((count, steps), np.int64))
    if isinstance(given, str | PathLike | pd.DataFrame):
        return list(_delivery_table(given, reports, count, reading, remarks))
    units = None if isinstance(given, Real | Mapping) else as_units("restock", given)
    if units is None or units.ndim != 1 or len(units) > steps or count > 1:
        raise InputError(
            f"{argument('restock')} gives the past deliveries to the hub; use a table of time, "
            f"quantity and any product or, for one product, a list of at most {steps} numbers"
        )
    return [np.pad(units, (steps - len(units), 0))]


def _delivery_table(
    source: Source, reports: Reports, count: int, reading: Reading, remarks: Remarks
) -> Units:
    options = reading.shared
    with opened(
        source,
        "restock",
        lambda row, below: restock_score(row, below, NO_SITES),
        options.get("encoding"),
    ) as sheet:
        stated = {role: name for role, name in reading.columns.items() if role == "restock"}
        survey, names = Survey(sheet, NO_SITES, stated, ()), _product_columns(sheet, reading)
        times = time_columns(survey, [at for at in survey.free if at not in names])
        others = [at for at in survey.free if at not in (*names, *times)]
        amounts = amount_columns(survey, others, "restock")
        in_use = sorted({*names, *times, *amounts})
        grid = data_rows(sheet.load(in_use).mapped(without_clock, *times), in_use, [])
    grid, time = choose_time(grid, times)
    grid = without_totals(grid, grid.columns(time[0]).where(mentions_total)[:, 0], [])
    when = read_times(grid.columns(time[0]), options.get("date_order") or reports.date_order)
    if (when.unit == "step") != (not reports.timeline.length):
        raise InputError(
            f"one of {grid.source} and {reports.source} has dates, and the other has step numbers; "
            "write the times of both in one way"
        )
    column = grid.columns(choose_amount(grid, amounts, "restock"))
    figures = np.nan_to_num(read_figures(column, options, remarks))
    if (figures < 0).any():
        raise column.error_at(int(figures.argmin()), 0, "a delivery is negative; use 0 or more")
    step = np.searchsorted(reports.timeline.edges, when.values, "right")[when.cells.codes[:, 0]] - 1
    product = _delivered_products(grid, names, reports)
    kept = (step >= 0) & (step < reports.timeline.steps) & (product >= 0)
    if left_out := int(np.count_nonzero(~kept)):
        remarks.notes.append(
            f"left out {counted(left_out, 'row')} of {grid.source}, of other periods or products"
        )
    units = np.zeros((count, reports.timeline.steps), np.int64)
    np.add.at(units, (product[kept], step[kept]), np.rint(figures[kept]).astype(np.int64))
    return units


def _delivered_products(grid: Grid, names: list[int], reports: Reports) -> Units:
    """The product of each delivery, or -1 if no site reports it."""
    products = SiteNames(reports.source, reports.products.cells if reports.products else [])
    if not (names and products.cells):
        delivered = {c for at in names[:1] for c in grid.columns(at).values if not is_blank(c)}
        if len(products.cells) > 1 or len(delivered) > 1:
            raise InputError(
                f"only one of {grid.source} and {reports.source} has a column of products; give "
                "both one, named 'product'"
            )
        return np.zeros(len(grid.rows), np.int64)
    columns = (grid.columns(at) for at in names)
    column = max(columns, key=lambda cells: sum(map(products.has, cells.values)))
    found = [-1 if (at := products.find(cell)) is None else at for cell in column.values]
    return np.array(found, np.int64)[column.codes[:, 0]]
