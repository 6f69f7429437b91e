"""A user's forecast of each site's total demand."""

from collections.abc import Sequence

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.types import Floats
from ossa_gym.tables.arrays.sites import check_names, name_column
from ossa_gym.tables.cells.filters import one_of_these
from ossa_gym.tables.cells.rows import data_rows, without_totals, without_units
from ossa_gym.tables.files.sources import Files
from ossa_gym.tables.grid import Cell
from ossa_gym.tables.messages import choices, listed
from ossa_gym.tables.options import Options, Source, texts
from ossa_gym.tables.spelling.headers import matching, role_of, words
from ossa_gym.tables.spelling.names import SiteNames
from ossa_gym.tables.values.numbers import read_amounts

_WORDS = {"forecast", "prediction", "predicted", "expected"}


def read_forecast(
    files: Files, source: Source, sites: SiteNames, options: Options
) -> tuple[Floats, str, list[str]]:
    """Return each site's total in the sites' order, the table's name, and notes on it."""
    site_column, is_left_out = options.get("site_column"), one_of_these(texts(options, "leave_out"))

    def score(row: Sequence[Cell], _: object) -> float:
        has_site = any(role_of(cell) == "site" for cell in row) or matching(row, site_column or "?")
        has_time = any(role_of(cell) == "time" for cell in row)
        return (bool(has_site) + bool(_total_columns(row))) / (2.5 if has_time else 2)

    sheet = files.open(source, "forecast", score, options.get("encoding"), None)
    name_at, found = name_column(sheet, site_column), _total_columns(sheet.headers)
    if len(found) != 1:
        problem = "several columns that could hold" if found else "no column for"
        raise InputError(
            f"{sheet.source} has {problem} each site's total, among {choices(sheet.headers)}; "
            "name one column 'forecast'"
        )
    notes = list(sheet.notes)
    grid = data_rows(sheet.load([name_at, *found]), [name_at, *found], notes)
    grid = without_units(grid, found, sites, notes)
    grid = without_totals(grid, grid.columns(name_at).where(sites.is_total)[:, 0], notes)
    names = grid.columns(name_at)
    unlisted = names.where(lambda cell: not sites.has(cell))[:, 0]
    grid = grid.without(unlisted if options.get("only_listed") else names.where(is_left_out)[:, 0])
    names, cells = grid.columns(name_at), grid.columns(*found)
    if unknown := [cell for cell in names.values if not sites.has(cell)]:
        raise names.error(unknown[0], sites.missing(unknown[0]))
    order = np.array([sites.find(cell) for cell in names.cells()], np.int64)
    check_names(names, order.tolist())
    if "" in cells.values:
        raise cells.error("", "needs the site's forecast; write 0 if that is what you expect")
    totals = np.full(len(sites.cells), -1.0)
    totals[order] = read_amounts(cells, options.get("decimal"), notes)[:, 0]
    if absent := [cell for cell, total in zip(sites.cells, totals, strict=True) if total < 0]:
        raise InputError(f"{grid.source} has no row for {listed(absent)}; give every site a total")
    return totals, f"{grid.source}, {cells.title()}", notes


def _total_columns(headers: Sequence[Cell]) -> list[int]:
    return (
        [at for at, header in enumerate(headers) if words(header) == ["forecast"]]
        or [at for at, header in enumerate(headers) if _WORDS.intersection(words(header))]
        or [at for at, header in enumerate(headers) if role_of(header) == "demand"]
        or [at for at, header in enumerate(headers) if words(header) == ["total"]]
    )
