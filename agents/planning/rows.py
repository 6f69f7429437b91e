"""The rows of a table of reports that are data, and the column for each role in them."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from agents.planning.headers import facility_columns, find_columns, report_score
from agents.planning.options import Reading
from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Flags
from ossa_gym.tables.cells.filters import one_of_these, rows_where, wanted_values
from ossa_gym.tables.cells.rows import (
    data_rows,
    require_rows,
    short_row,
    without_totals,
    without_units,
)
from ossa_gym.tables.columns.candidates import site_columns, time_columns
from ossa_gym.tables.columns.choice import choose_site, choose_time
from ossa_gym.tables.columns.repeats import count
from ossa_gym.tables.columns.survey import Survey
from ossa_gym.tables.files.sources import opened
from ossa_gym.tables.grid import Grid, is_blank, name_key
from ossa_gym.tables.messages import Remarks, choices, counted, listed, whole_name
from ossa_gym.tables.options import Options, Source, texts
from ossa_gym.tables.spelling.dates import without_clock
from ossa_gym.tables.spelling.headers import hints_at, role_of, squashed
from ossa_gym.tables.spelling.names import SiteNames, mentions_total, names_total, suggestion

FIGURES = ("used", "stock", "on_the_road", "stockout_days", "received", "adjustment")


@dataclass(frozen=True, eq=False)
class Rows:
    """The cells in use."""

    grid: Grid
    positions: dict[str, int]  # by role
    cycles: list[int]  # any columns of years or months beside a single column of times

    def column(self, role: str) -> Grid:
        """The cells of one role."""
        return self.grid.columns(self.positions[role])


def read_rows(
    source: Source, sites: SiteNames, products: SiteNames, reading: Reading, remarks: Remarks
) -> Rows:
    """Load the reports. `sites` and `products` are the names that the other tables give."""
    options, stated, notes = reading.shared, reading.columns, remarks.notes
    with opened(
        source,
        "reports",
        lambda row, _: report_score(row, stated),
        options.get("encoding"),
        options.get("sheet"),
    ) as sheet:
        notes += sheet.notes
        headers, wanted = sheet.headers, wanted_values(sheet, options)
        found = find_columns(sheet.source, headers, stated)
        placing = {role: name for role, name in stated.items() if role in ("time", "site")}
        survey = Survey(sheet, sites, placing, wanted)
        free = [at for at in survey.free if not any(at in taken for taken in found.values())]
        times = time_columns(survey, free)
        places = _site_candidates(survey, [at for at in free if at not in times])
        cycles = [at for at in free if squashed(headers[at]) in ("year", "month")]
        in_use = sorted({*times, *places, *(at for taken in found.values() for at in taken)})
        grid = sheet.load(sorted({*in_use, *cycles, *wanted}))

    positions = {role: found[role][0] for role in FIGURES if role in found}
    grid = data_rows(grid.mapped(without_clock, *times), in_use, notes)
    grid = without_units(grid, list(positions.values()), sites, notes)
    grid, time = _choose_time(rows_where(grid, wanted, remarks), times)
    positions = {"time": time[0], "site": _choose_site(grid, places, sites), **positions}
    if "product" in found:
        positions["product"] = _choose_product(grid, found["product"], products)
    grid = without_totals(grid, _totals(grid, positions, sites, products, remarks), notes)
    grid = _without_unwanted(grid, positions["site"], sites, options, notes)
    if (shifted := short_row(sheet, grid)) is not None:
        remarks.suspicions.append(shifted)

    rows = Rows(grid, positions, [at for at in cycles if at not in time])
    roles = (f"{role} is {whole_name(grid.headers[at])}" for role, at in positions.items())
    notes.insert(0, ", ".join(roles))
    used = {*positions.values(), *time, *wanted}
    if unused := [name for at, name in enumerate(headers) if name and at not in used]:
        notes.append(f"columns not used: {listed(unused, 30)}")
    return rows


def _site_candidates(survey: Survey, among: list[int]) -> list[int]:
    if "site" not in survey.chosen and not survey.sites.cells:
        if facilities := facility_columns(survey.headers, among):
            return facilities
        among = [at for at in among if survey.headers[at]] or among
    found = site_columns(survey, among, may_be_wide=False)
    if "site" in survey.chosen or survey.sites.cells:
        return found or _no_site(survey)
    # A column of numbers that nothing marks as the sites' may be any figure.
    named = any(hints_at(survey.headers[at], "site") for at in found)
    return found if named or (found and survey.head.kind(found[0]) == "text") else _no_site(survey)


def _no_site(survey: Survey) -> NoReturn:
    raise survey.not_found("site")


def _choose_time(grid: Grid, candidates: list[int]) -> tuple[Grid, list[int]]:
    try:
        return choose_time(grid, candidates)
    except InputError:
        # A period's first and last day tell the periods apart equally well.
        if _split_alike(grid, candidates) and count(grid, *candidates) > 1:
            return grid, candidates[:1]
        raise


def _choose_site(grid: Grid, candidates: list[int], sites: SiteNames) -> int:
    try:
        return choose_site(grid, candidates, sites)
    except InputError:
        # Two clinics may share a name, and a name may be respelled, but a code stays.
        coded = [at for at in candidates if hints_at(grid.headers[at], "label")]
        if len(coded) == 1 and role_of(grid.headers[coded[0]]) == "site" and not sites.cells:
            return coded[0]
        raise


def _choose_product(grid: Grid, candidates: list[int], products: SiteNames) -> int:
    """Of a code and a name, take the one by which the hub's stock is given."""
    columns = {at: grid.columns(at) for at in candidates}
    known = {at: sum(map(products.has, column.values)) for at, column in columns.items()}
    best = [at for at in candidates if known[at] == max(known.values())]
    if _split_alike(grid, best):
        return best[0]
    raise InputError(
        f"{grid.source}: the columns {choices(grid.headers[at] for at in best)} could each be the "
        f"product; choose one with {argument('product_column')}"
    )


def _split_alike(grid: Grid, positions: list[int]) -> bool:
    """Whether some columns' values go together one to one, as codes and names do."""
    return all(count(grid, at) == count(grid, *positions) for at in positions)


def _totals(
    grid: Grid, positions: dict[str, int], sites: SiteNames, products: SiteNames, remarks: Remarks
) -> Flags:
    totals = grid.columns(positions["time"]).where(mentions_total)[:, 0]
    for role, known in (("site", sites), ("product", products)):
        if role in positions:
            column = grid.columns(positions[role])
            keys = set(map(name_key, column.values))
            labels = {c for c in column.values if names_total(c, keys) and not known.has(c)}
            totals |= column.where(labels.__contains__)[:, 0]
            if doubtful := sorted(str(c) for c in labels if "tota" not in name_key(c)):
                remarks.suspicions.append(
                    f"{grid.source}: the rows of {listed(doubtful)} were left out as totals. If "
                    f"that is a {role}, give it a longer name; if not, remove those rows"
                )
    undated = grid.columns(positions["time"]).where(is_blank)[:, 0]
    if undated.any():
        totals[undated] |= grid.without(~undated).where(names_total).any(axis=1)
    return np.asarray(totals)


def _without_unwanted(
    grid: Grid, at: int, sites: SiteNames, options: Options, notes: list[str]
) -> Grid:
    """Drop the sites that `leave_out` names and, with `only_listed`, those that are not listed."""
    column, unwanted = grid.columns(at), texts(options, "leave_out")
    for name in unwanted:
        if not sites.cells and not any(map(one_of_these([name]), column.values)):
            raise InputError(
                f"{argument('leave_out')} names {whole_name(name)}, which is not a site in "
                f"{grid.source}{suggestion(name, column.values)}"
            )
    is_unwanted, only_listed = one_of_these(unwanted), options.get("only_listed")
    gone = [c for c in column.values if is_unwanted(c) or (only_listed and not sites.has(c))]
    if not gone:
        return grid
    notes.append(f"left out {counted(len(gone), 'site')}: {listed(gone)}")
    return require_rows(grid.without(column.where(set(gone).__contains__)[:, 0]))
