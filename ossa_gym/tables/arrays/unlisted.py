"""Match the demand table's names to the sites, and deal with those that are not in use."""

from difflib import get_close_matches
from itertools import compress, islice

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Flags
from ossa_gym.tables.arrays.respellings import likeness
from ossa_gym.tables.arrays.sums import Indices
from ossa_gym.tables.arrays.suspicions import is_total
from ossa_gym.tables.cells.filters import one_of_these
from ossa_gym.tables.columns.records import Records
from ossa_gym.tables.grid import ABSENT, Cell, is_blank, name_key
from ossa_gym.tables.messages import OptionsNeededError, Remarks, counted, listed, whole_name
from ossa_gym.tables.options import Options, texts
from ossa_gym.tables.spelling.names import SiteNames, suggestion
from ossa_gym.tables.spelling.numerals import is_number, sizes_of

_MOST_CELLS = 2_000_000


def without_unwanted(
    records: Records,
    sites: SiteNames,
    found_elsewhere: list[Cell],
    options: Options,
    remarks: Remarks,
) -> Records:
    """Drop the sites that `leave_out` names and, with `only_listed`, those that are not listed."""
    names, unwanted = records.names.values, texts(options, "leave_out")
    asked = dict.fromkeys(unwanted, "leave_out") | dict.fromkeys(sites.renamed, "rename")
    for name, option in asked.items():
        if not any(map(one_of_these([name]), [*names, *found_elsewhere])):
            raise InputError(
                f"{argument(option)} names {whole_name(name)}, which is not a site in "
                f"{records.names.source}{suggestion(name, names)}; it has {listed(names, 20)}"
            )
    is_unwanted = one_of_these(unwanted)
    dropped = np.array([is_unwanted(n) or is_unwanted(sites.new_name(n)) for n in names], np.bool_)
    if options.get("only_listed"):
        unlisted = np.array([not sites.has(name) for name in names], np.bool_)
        if rename := _respelled(records, sites, [*compress(names, unlisted & ~dropped)]):
            old, new = next(iter(rename.items()))
            remarks.suspicions.append(
                f"{records.names.source}: the rows of {whole_name(old)} (is it {whole_name(new)}?) "
                f"were dropped, since {sites.source} lacks it. Join two spellings with "
                f"{argument('rename', rename)}, or name another site in {argument('leave_out')}"
            )
        dropped |= unlisted
    if dropped.all():
        raise InputError(
            f"{records.names.source} has no site left, since all of {listed(names)} were left "
            f"out; check {argument('leave_out')}, {argument('only_listed', True)} and the names"
        )
    if gone := [*compress(names, dropped)]:
        remarks.notes.append(f"left out {counted(len(gone), 'site')}: {listed(gone)}")
    return records.without_names(dropped)


def names_in(records: Records, sites: SiteNames) -> SiteNames:
    """The sites that a demand table names, in the order of their first rows."""
    codes, first = np.unique(records.names.codes, return_index=True)
    names: dict[str, Cell] = {}
    for code in codes[np.argsort(first)].tolist():
        if not is_blank(name := sites.new_name(records.names.values[code])):
            names.setdefault(name_key(name), name)
    return SiteNames(records.names.source, list(names.values()), renamed=sites.renamed)


def site_indices(records: Records, sites: SiteNames) -> Indices:
    """The site of each distinct name, or -1 if it names none."""
    found = (sites.find(name) for name in records.names.values)
    return np.array([-1 if site is None else site for site in found], np.int32)


def refuse_unlisted(
    records: Records,
    sites: SiteNames,
    site_of: Indices,
    in_period: Flags,
    code_page: str | None,
) -> None:
    """Refuse a name in the period that is not a site, with the option that would drop it."""
    if (site_of >= 0).all():
        return
    names = records.names
    in_rows = in_period if records.shape == "long" else np.array([[True]])
    codes = np.flatnonzero(names.held(in_rows) & (site_of < 0)).tolist()
    unknown = [names.values[code] for code in codes]
    if not unknown:
        return

    def error(name: Cell, problem: str) -> InputError:
        if records.shape != "wide":
            return names.error(name, problem, in_rows)
        column = records.amounts.columns([*names.headers][names.find(name)[1]])
        place = column.find(next(filter(is_number, column.values), column.values[0]))
        problem = f"{whole_name(name)} {problem}" if name else "give it a site's name, or remove it"
        return column.error_at(*place, f"the column holds numbers; {problem}")

    if (total := _total_among(records, site_of, in_period)) is not None:
        problem = (
            "is a likely total, since its demand is about the sum of the others; drop it with "
            f"{argument('leave_out', [total])}"
        )
        raise OptionsNeededError(error(total, problem), leave_out=[total])
    name = unknown[0]
    if name == ABSENT or (site_of < 0).all():
        raise error(name, sites.missing(name))
    if name == "":
        problem = f"{sites.missing(name)}, or drop such rows with {argument('leave_out', [''])}"
        # Where most rows lack a name, it was written once for each block and must be filled down.
        rare = 2 * names.where(is_blank).sum() < names.codes.size
        raise OptionsNeededError(error(name, problem), leave_out=[""] if rare else None)
    more = f". It also lacks {listed(unknown[1:])}" if unknown[1:] else ""
    problem = (
        f"{sites.missing(name)}{more}. To drop every site that it lacks, use "
        f"{argument('only_listed', True)}, or name some with {argument('leave_out')}"
    )
    if rename := _respelled(records, sites, unknown):
        problem += f". To join two spellings, use {argument('rename', rename)}"
    if garbled := code_page and not all(str(name).isascii() for name in unknown):
        problem += f". If names look garbled, state the code page with {argument('encoding')}"
    guess = {"rename": rename} if rename else {"only_listed": True}
    raise OptionsNeededError(error(name, problem), **({} if garbled else guess))


def _total_among(records: Records, site_of: Indices, in_period: Flags) -> Cell | None:
    """The largest name that is not listed, if it is the sum of the listed or of all the others."""
    times = 1 + _MOST_CELLS // len(site_of)
    units = np.zeros((min(times, len(records.times.values)), len(site_of)))
    places = records.times.codes % times, records.names.codes
    np.add.at(units, places, sizes_of(records.amounts) * in_period)
    largest = int(np.where(site_of < 0, units.sum(axis=0), -np.inf).argmax())
    beside_listed = units * ((site_of >= 0) | (np.arange(len(site_of)) == largest))
    found = any(is_total(among, among != 0, largest) for among in (beside_listed, units))
    return records.names.values[largest] if found else None


def _respelled(records: Records, sites: SiteNames, unknown: list[Cell]) -> dict[str, str]:
    """The unknown names that resemble a listed site's, and never stand beside it at one time."""
    names, filled = records.names, ~records.amounts.where(is_blank)
    times = np.broadcast_to(records.times.codes, filled.shape)
    found = {}
    for name in unknown[:200]:
        close = get_close_matches(name_key(name)[:200], islice(sites.keys, 1000), 1, 0.7)
        if close and likeness(name, close[0]) >= 0.8:
            site = sites.keys[close[0]]
            own = times[filled & (names.codes == names.values.index(name))]
            other = times[filled & (site_indices(records, sites) == site)[names.codes]]
            if 2 * len(np.intersect1d(own, other)) < len(set(own)):
                found[str(name)] = str(sites.cells[site])
    return found
