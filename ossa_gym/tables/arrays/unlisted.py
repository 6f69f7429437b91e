"""Match the demand table's names to the sites, and deal with those that are not in use."""

from contextlib import suppress
from itertools import product

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Flags
from ossa_gym.tables.arrays.sums import Indices
from ossa_gym.tables.arrays.suspicions import times_the_rest
from ossa_gym.tables.cells.filters import one_of_these, suggestion
from ossa_gym.tables.columns.records import Records
from ossa_gym.tables.files.text_files import CODE_PAGES
from ossa_gym.tables.grid import ABSENT, Cell, is_blank, name_key
from ossa_gym.tables.messages import OptionsNeededError, Remarks, counted, listed, whole_name
from ossa_gym.tables.options import Options, texts
from ossa_gym.tables.spelling.names import SiteNames
from ossa_gym.tables.spelling.numerals import is_number, size_of

_POOLS = 16
"""The other sites are pooled into this many columns when one is compared with them."""


def without_unwanted(
    records: Records,
    sites: SiteNames,
    found_elsewhere: list[Cell],
    options: Options,
    remarks: Remarks,
) -> Records:
    """Drop the sites that `leave_out` names and, with `only_listed`, those that are not listed."""
    names, unwanted = records.names.values, texts(options, "leave_out")
    for name in unwanted:
        if not any(map(one_of_these([name]), [*names, *found_elsewhere])):
            raise InputError(
                f"{argument('leave_out')} names {whole_name(name)}, which is not a site in "
                f"{records.names.source}{suggestion(name, names)}; it has {listed(names, 20)}"
            )
    dropped = np.array([*map(one_of_these(unwanted), names)], np.bool_)
    if options.get("only_listed"):
        unlisted = np.array([not sites.has(name) for name in names], np.bool_)
        _suspect_misspelling(records, sites, unlisted & ~dropped, remarks)
        dropped |= unlisted
    if dropped.all():
        raise InputError(
            f"{records.names.source} has no site left, since all of {listed(names)} were left "
            f"out; check {argument('leave_out')}, {argument('only_listed', True)} and the names"
        )
    if gone := [name for name, flag in zip(names, dropped, strict=True) if flag]:
        remarks.notes.append(f"left out {counted(len(gone), 'site')}: {listed(gone)}")
    return records.without_names(dropped)


def names_in(records: Records) -> SiteNames:
    """The sites that a demand table names, in the order of their first rows."""
    codes, first = np.unique(records.names.codes, return_index=True)
    names: dict[str, Cell] = {}
    for code in codes[np.argsort(first)].tolist():
        if not is_blank(name := records.names.values[code]):
            names.setdefault(name_key(name), name)
    return SiteNames(records.names.source, list(names.values()))


def site_indices(records: Records, sites: SiteNames) -> Indices:
    """The site of each distinct name, or -1 if it names none."""
    found = (sites.find(name) for name in records.names.values)
    return np.array([-1 if site is None else site for site in found], np.int32)


def refuse_unlisted(
    records: Records,
    sites: SiteNames,
    site_of: Indices,
    step: Indices,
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

    if page := _better_code_page(unknown, sites, code_page):
        garbled = next((name for name in unknown if not str(name).isascii()), unknown[0])
        problem = f"is not a site in {sites.source}, but it is with {argument('encoding', page)}"
        raise OptionsNeededError(error(garbled, problem), encoding=page)
    if (total := _total_among(records, site_of, step, in_period)) is not None:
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
        raise OptionsNeededError(error(name, problem), leave_out=[""])
    more = f". It also lacks {listed(unknown[1:])}" if unknown[1:] else ""
    problem = (
        f"{sites.missing(name)}{more}. To drop every site that it lacks, use "
        f"{argument('only_listed', True)}, or name some with {argument('leave_out')}"
    )
    if code_page and not all(str(name).isascii() for name in unknown):
        problem += f". If names look garbled, state the code page with {argument('encoding')}"
    raise OptionsNeededError(error(name, problem), only_listed=True)


def _total_among(
    records: Records, site_of: Indices, step: Indices, in_period: Flags
) -> Cell | None:
    """The largest name that is not listed, if it is the sum of the listed or of all the others."""
    cells = records.amounts
    taken = np.broadcast_to(in_period, cells.codes.shape)
    sizes = np.array([*map(size_of, cells.values)])[cells.codes[taken]]
    name, step = (np.broadcast_to(a, taken.shape)[taken] for a in (records.names.codes, step))
    totals = np.bincount(name, sizes, len(site_of))
    largest = int(np.where(site_of < 0, totals, -np.inf).argmax())
    steps, pool = int(step.max()) + 1, name % _POOLS
    own = np.bincount(step, sizes * (name == largest), steps)
    for others in (site_of >= 0, np.arange(len(site_of)) != largest):
        rest = np.bincount(step * _POOLS + pool, sizes * others[name], steps * _POOLS)
        by_step = rest.reshape(steps, _POOLS)[own != 0]
        if np.count_nonzero(totals[others]) > 1 and times_the_rest(own[own != 0], by_step):
            return records.names.values[largest]
    return None


def _better_code_page(unknown: list[Cell], sites: SiteNames, used: str | None) -> str | None:
    """A code page under which more of the demand table's names, or the sites', would match."""
    used = used or "windows-1252"
    odd = [str(name) for name in unknown[:200] if not str(name).isascii()]
    listed_odd = [str(name) for name in sites.cells[:200] if not str(name).isascii()]
    wanted, matches = set(map(name_key, odd)), dict.fromkeys(CODE_PAGES, 0)
    for names, keys in ((odd, sites.keys), (listed_odd, wanted)):
        for page, name in product(CODE_PAGES, names):
            with suppress(UnicodeError):
                recoded = name.encode(used).decode(page)
                matches[page] += recoded != name and name_key(recoded) in keys
    best = max(matches, key=matches.__getitem__)
    return best if matches[best] else None


def _suspect_misspelling(
    records: Records, sites: SiteNames, unlisted: Flags, remarks: Remarks
) -> None:
    """Warn if a listed site has no rows while a dropped name resembles it."""
    names = records.names.values
    present = {sites.find(name) for name in names}
    dropped = [name for name, flag in zip(names, unlisted, strict=True) if flag]
    for site in [name for at, name in enumerate(sites.cells) if at not in present][:5]:
        if hint := suggestion(site, dropped):
            remarks.suspicions.append(
                f"{records.names.source} has no rows for {whole_name(site)}{hint}, and names that "
                f"{sites.source} lacks were dropped. Spell the name alike in both tables"
            )
