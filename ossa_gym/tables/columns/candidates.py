"""The shape of a table, and the columns that could hold its times, sites and amounts.

Usual headers are trusted first, provided that the first rows bear them out. Otherwise the columns
are judged by what a sample of the rows holds.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.columns.across import month_headers, time_headers
from ossa_gym.tables.columns.contents import Contents
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.grid import Cell
from ossa_gym.tables.messages import OptionsNeededError, choices, whole_name
from ossa_gym.tables.spelling.headers import (
    date_part,
    hints_at,
    is_bookkeeping,
    is_vague_amount,
    named,
    role_of,
    squashed,
    words,
)
from ossa_gym.tables.spelling.names import SiteNames

Shape = Literal["long", "wide", "across"]


@dataclass(frozen=True)
class Candidates:
    """The positions of the columns that could play each role.

    A "long" table has a row for each time and site, a "wide" one has a column for each site, and
    one with the dates "across" has a column for each time.
    """

    shape: Shape
    time: list[int]  # with the dates across, the column of years if the headers are months
    site: list[int]
    amount: list[int]  # one is chosen if the table is long; otherwise all are used
    times_across: dict[int, Cell] = field(default_factory=dict)


class ColumnFinder:
    """Sorts the columns of one sheet. `stated` has the headers that options name, by role."""

    def __init__(
        self, sheet: Sheet, sites: SiteNames, stated: dict[str, str], filtered: Collection[int]
    ) -> None:
        self.sheet, self.sites, self.headers = sheet, sites, sheet.headers
        self.filtered = filtered
        self.chosen = {
            role: named(sheet.source, self.headers, name, f"{role}_column")
            for role, name in stated.items()
        }
        if len(set(self.chosen.values())) < len(self.chosen):
            raise InputError(f"{sheet.source}: two options name one column; change one of them")
        self.free = [at for at in range(len(self.headers)) if at not in self.chosen.values()]

    @cached_property
    def head(self) -> Contents:
        return Contents(self.sheet.head)

    @cached_property
    def sample(self) -> Contents:
        return Contents(self.sheet.sample)

    def for_demand(self) -> Candidates:
        """Find the shape and the columns of a demand table."""
        named_sites = [at for at in self.free if self.sites.has(self.headers[at])]
        others = sorted(set(self.free).difference(named_sites))
        usual = [self._by_header(role, others) for role in ("time", "site", "demand")]
        stated_long = "site" in self.chosen or "demand" in self.chosen
        if not (all(usual) and any(map(self._may_be_time, usual[0]))) and (found := self._across()):
            return found
        if named_sites and not stated_long and not (usual[1] and usual[2]):
            return self._wide(named_sites, others)
        time = self._times(self.free)
        rest = [at for at in self.free if at not in time]
        if site := self._sites(rest):
            return Candidates("long", time, site, self._amounts(_but(rest, site), "demand"))
        if self.sites.cells or "demand" in self.chosen:
            raise self._no_site(rest)
        numbers = [at for at in rest if self._may_be_amount(at) and self.sample.has_numbers(at)]
        if not numbers:
            raise self._not_found("demand", rest)
        return Candidates("wide", time, [], numbers)

    def for_restock(self) -> Candidates:
        """Find the columns of a restock table, which has no sites."""
        if not self._by_header("time", self.free) and (found := self._across(needs_site=False)):
            return found
        time = self._times(self.free)
        rest = _but(self.free, time)
        delivered = [at for at in rest if hints_at(self.headers[at], "delivery")]
        amount = [] if "restock" in self.chosen else [*filter(self.sample.has_numbers, delivered)]
        return Candidates("long", time, [], amount or self._amounts(rest, "restock"))

    def _by_header(self, role: str, among: Sequence[int]) -> list[int]:
        if role in self.chosen:
            return [self.chosen[role]]
        usual = "demand" if role == "restock" else role
        return [at for at in among if role_of(self.headers[at]) == usual]

    def _across(self, needs_site: bool = True) -> Candidates | None:
        times = time_headers(self.headers, self.sites)
        if not times or self.chosen.keys() - {"site"}:
            return None
        rest = _but(self.free, times)
        months = len(month_headers({at: self.headers[at] for at in times})) == len(times)
        years = [at for at in rest if months and date_part(self.headers[at]) == "year"]
        # A wide table's sites may be named May and June, or 2001 and 2002.
        down = [at for at in rest[:3] if at not in years and self.head.holds_dates(at)]
        if any(len(self.head.values(at)) > 1 for at in down[:1] if at == rest[0]):
            return None
        site = self._sites(_but(rest, years), required=True) if needs_site else []
        if needs_site and not site:
            raise self._no_site(rest)
        return Candidates("across", years[:1], site, list(times), times)

    def _wide(self, site_columns: list[int], others: list[int]) -> Candidates:
        leading = [at for at in others if at < site_columns[0]]
        fallback = [at for at in leading if self.headers[at]] or leading
        time = self._times(others, fallback)
        seen: dict[int | None, int] = {}
        for at in site_columns:
            if (first := seen.setdefault(self.sites.find(self.headers[at]), at)) != at:
                raise InputError(
                    f"{self.sheet.source}, columns {first + 1} and {at + 1}: "
                    f"{whole_name(self.headers[at])} repeats a site; give each site one column"
                )
        return Candidates("wide", time, [], site_columns)

    def _times(self, among: list[int], fallback: Sequence[int] = ()) -> list[int]:
        """`fallback` has the columns that stand before the sites of a wide table."""
        if "time" in self.chosen:
            return [self.chosen["time"]]
        usual = self._by_header("time", among)
        parts = {at: date_part(self.headers[at]) for at in among if date_part(self.headers[at])}
        if "year" in parts.values() and len(set(parts.values())) > 1:
            return sorted({*usual, *parts})
        only_years = bool(usual) and all(parts.get(at) == "year" for at in usual)
        if any(map(self._may_be_time, usual)) and not only_years:
            return usual
        if periods := [at for at in among if squashed(self.headers[at]) in _DHIS2_PERIODS]:
            return sorted(periods, key=lambda at: _DHIS2_PERIODS.index(squashed(self.headers[at])))[
                :1
            ]
        lone = fallback[0] if len(fallback) == 1 and not usual else None
        if lone is not None and self.headers[lone] and self._may_be_time(lone):
            return [lone]
        sample = self.sample
        dated = [at for at in among if sample.holds_dates(at)]
        # A date of publication is the same in every row.
        dated = [at for at in dated if len(sample.values(at)) > 1] or dated
        if only_years:
            finer = [
                at for at in dated if len(sample.values(at)) > 2 * len(sample.values(usual[0]))
            ]
            return [
                at for at in finer if sample.kind(at) == "date" and self._within_years(at, usual[0])
            ] or usual
        tagged = [at for at in dated if "#date" in sample.label(at)]
        hinted = [at for at in among if hints_at(sample.label(at), "time")]
        hinted = [at for at in hinted if sample.kind(at) == "number"]
        first = [at for at in among[:1] if not self.sites.cells and not self.headers[at]]
        if found := tagged or dated or usual or list(fallback) or hinted or first:
            return found
        raise self._not_found("time", [at for at in among if sample.kind(at) == "number"])

    def _within_years(self, at: int, year_at: int) -> bool:
        """Whether each date falls in its row's year, unlike the date of a later revision."""
        grid = self.sample.grid
        pairs = [(grid.values[a], grid.values[b]) for a, b in grid.codes[:, [at, year_at]].tolist()]
        return 10 * sum(str(year)[2:4] in str(day) for day, year in pairs) >= 9 * len(pairs)

    def _may_be_time(self, at: int) -> bool:
        return self.head.kind(at) != "text" or any(
            char.isdigit()
            for cell in self.head.values(at)
            for char in str(cell)[:1] + str(cell)[-1:]
        )

    def _sites(self, among: list[int], required: bool = False) -> list[int]:
        """The columns that could name the sites. A wide table has none."""
        usual = self._by_header("site", among)
        if "site" in self.chosen:
            return usual
        if self.sites.cells:
            if any(self.head.sites_in(at, self.sites) for at in usual):
                return usual
            return self._holding_sites(among) or usual or self._site_like(among, True)
        return usual if len(usual) == 1 else self._site_like(among, required)

    def _holding_sites(self, among: list[int]) -> list[int]:
        sample = self.sample
        found = [at for at in among if sample.sites_in(at, self.sites)]
        hinted = [at for at in found if hints_at(sample.label(at), "site")]
        # If the sites are numbered, any column of small numbers names some of them.
        sure = [
            at
            for at in found
            if sample.kind(at) != "number" or all(map(self.sites.has, sample.values(at)))
        ]
        return hinted or [at for at in sure if role_of(self.headers[at]) != "demand"]

    def _site_like(self, among: list[int], required: bool) -> list[int]:
        """The columns that look like names, for when no sites table says which they are."""
        sample = self.sample
        among = [at for at in among if not is_bookkeeping(self.headers[at]) or required]
        texts = [at for at in among if sample.kind(at) == "text" and at not in self.filtered]
        numbers = [at for at in among if sample.kind(at) == "number"]
        hinted = [at for at in among if hints_at(sample.label(at), "site") and sample.values(at)]
        # "Store 1" and "District A" head the site columns of a wide table.
        hinted = [at for at in hinted if at not in numbers or _names_a_code(self.headers[at])]
        if not (required or "demand" in self.chosen or self._by_header("demand", numbers)):
            many = len(numbers) > 1
            texts = [at for at in texts if not (many and hints_at(self.headers[at], "kind"))]
            times_repeat = any(
                len(sample.values(at)) < len(sample.grid.rows) / 1.5
                for at in self.free
                if at not in among or sample.holds_dates(at)
            )
            texts = texts if times_repeat or not many else []
        found = hinted or [at for at in texts if not hints_at(self.headers[at], "clock")]
        return found or among[:1] * required * (not self.sites.cells)

    def _amounts(self, among: list[int], role: str) -> list[int]:
        usual = self._by_header(role, among)
        usual = [at for at in usual if squashed(self.headers[at]) == role] or usual
        if role in self.chosen or any(self.head.kind(at) != "text" for at in usual):
            return usual
        unknown = [at for at in among if self.headers[at] and not role_of(self.headers[at])]
        possible = [at for at in among if self._may_be_amount(at) and at not in self.filtered]
        if len(unknown) == 1 and not usual and is_vague_amount(self.headers[unknown[0]]):
            return unknown
        if found := [at for at in possible if self.sample.kind(at) == "number"] or usual:
            return found
        if found := [at for at in possible if self.sample.has_numbers(at)]:
            return found
        if len(possible) == 1:
            return possible
        raise self._not_found(role, [])

    def _may_be_amount(self, at: int) -> bool:
        header = self.headers[at]
        if not header or is_bookkeeping(header) or squashed(header) in _DHIS2_PERIODS:
            return False
        return role_of(header) not in ("time", "site")

    def _no_site(self, among: list[int]) -> InputError:
        error = self._not_found("site", [])
        if not self.sites.cells:
            return error
        return InputError(
            f"{error}. A wide table has one row a step and a column for each site in "
            f"{self.sites.source}, such as {whole_name(self.sites.cells[0])}"
        )

    def _not_found(self, role: str, likeliest: list[int]) -> InputError:
        problem = (
            f"{self.sheet.source} has no {role} column among {choices(self.headers)}; name it with "
            f"{argument(f'{role}_column')}"
        )
        guesses = [self.headers[at] for at in likeliest if self.headers[at]]
        if not guesses:
            return InputError(problem)
        return OptionsNeededError(problem, **{f"{role}_column": str(guesses[0])})


_DHIS2_PERIODS = ("periodid", "periodcode", "pe", "periodname")


def _but(positions: Sequence[int], taken: Collection[int]) -> list[int]:
    return [at for at in positions if at not in taken]


def _names_a_code(header: Cell) -> bool:
    """Whether a header over numbers is like "store" or "shop_id", and unlike "Store 1"."""
    rest = [word for word in words(header) if not hints_at(word, "site")]
    return all(hints_at(word, "label") or word in ("number", "no", "num") for word in rest)
