"""The names of sites, and the names that stand for a total of sites."""

import re
import unicodedata
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

from ossa_gym.tables.grid import Cell, name_key
from ossa_gym.tables.messages import whole_name
from ossa_gym.tables.spelling.headers import role_of
from ossa_gym.text import for_spreadsheet

_TOTAL = re.compile(
    r"(?<![^\W_])(?:(?:grand|sub)[ _-]?)?(?:totals?|totale|totali|totales|totaal|totaux|totalt"
    r"|sum|summe|suma|somme|somma|gesamt(?:summe|ergebnis)?|insgesamt|all|overall|average|avg|mean"
    r"|合计|合計|итого)(?![^\W_])",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"of|for|per|row|column|running|combined|national|g[eé]n[eé]rale?|complessivo|ytd|facilities"
    r"|daily|weekly|monthly|annual|\d{4}|q[1-4]"
)


def mentions_total(cell: Cell) -> bool:
    """Whether a cell has a word for a total. In a time column nothing else can have one."""
    return isinstance(cell, str) and bool(_TOTAL.search(cell))


def names_the_whole(cell: Cell) -> bool:
    """Whether a name such as "World" stands for all sites. It is only a reason for a warning."""
    return name_key(cell) in ("world", "worldwide", "global", "national", "nationwide", "eu/eea")


def names_total(cell: Cell, sites: Container[str] = ()) -> bool:
    """Whether a name is a total's: "Total", "All sites", "Lakeview total", not "All Saints"."""
    if not mentions_total(cell):
        return False
    rest = name_key(_TOTAL.sub(" ", str(cell))).strip(" :-_()*")
    return rest in sites or all(
        _FILLER.fullmatch(word) or role_of(word) or role_of(word.removesuffix("s"))
        for word in re.findall(r"[^\W_]+", rest)
    )


def suggestion(value: Cell, known: Iterable[Cell]) -> str:
    """Ask whether a value misspells one of the known ones, or return nothing."""
    by_key = {name_key(cell): cell for cell in known}
    close = get_close_matches(name_key(value)[:200], by_key, 1)
    return f" (is it {whole_name(by_key[close[0]])}?)" if close else ""


@dataclass(frozen=True, eq=False)
class SiteNames:
    """The sites that other tables may name. It is empty if there is no sites table."""

    source: str
    cells: list[Cell]  # the names as they were stored, which may be numbers
    totals: frozenset[str] = frozenset()  # rows of the sites table that were named like totals
    renamed: Mapping[str, Cell] = field(default_factory=dict)  # by the old name's key

    @cached_property
    def keys(self) -> dict[str, int]:
        """Each site's index by its `name_key`."""
        return {name_key(cell): site for site, cell in enumerate(self.cells)}

    def new_name(self, cell: Cell) -> Cell:
        """A name as `rename` would have it."""
        return self.renamed.get(name_key(cell), cell) if self.renamed else cell

    def find(self, cell: Cell) -> int | None:
        """The index of the site that a cell names."""
        key = name_key(cell := self.new_name(cell))
        if key in self.keys or not key.isdecimal():
            # A sites table that we wrote has an apostrophe before a name such as "=A".
            return self.keys.get(key, self.keys.get(for_spreadsheet(key)))
        # A spreadsheet stores 007 as the number 7, but the texts 007 and 7 are two names.
        same = self._by_number.get(key.lstrip("0"), [])
        if len(same) == 1 and (isinstance(cell, int) or isinstance(self.cells[same[0]], int)):
            return same[0]
        return None

    def has(self, cell: Cell) -> bool:
        """Whether a cell names one of the sites."""
        return bool(self.cells) and self.find(cell) is not None

    def is_total(self, cell: Cell) -> bool:
        """Whether a name is that of a total, and not of a site."""
        return not self.has(cell) and (
            names_total(cell, self.keys) or name_key(cell) in self.totals
        )

    def missing(self, cell: Cell) -> str:
        """What to say of a name that is not a site's."""
        if cell == "":
            return NO_NAME
        hint = suggestion(cell, self.cells)
        return f"is not a site in {self.source}{hint}; add it there, or correct the name"

    @cached_property
    def _by_number(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for key, site in self.keys.items():
            if key.isdecimal():
                found.setdefault(key.lstrip("0"), []).append(site)
        return found


def plain(name: Cell) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name_key(name)[:200])))


NO_SITES = SiteNames("", [])

NO_NAME = (
    "needs a site's name; fill it in (pandas reads the name NA as blank unless it is given "
    "keep_default_na=False)"
)
