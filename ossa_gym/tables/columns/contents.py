"""What a column holds, judged from some of its rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ossa_gym.tables.grid import Cell, Grid, is_blank
from ossa_gym.tables.spelling.dates import LABELLED_STEP, is_coded_date, looks_like_date
from ossa_gym.tables.spelling.headers import is_tag
from ossa_gym.tables.spelling.names import SiteNames
from ossa_gym.tables.spelling.numerals import is_number, means_missing, whole_number


@dataclass(frozen=True, eq=False)
class Contents:
    """Answers questions about each column of a few rows."""

    grid: Grid

    def values(self, at: int) -> list[Cell]:
        """The distinct cells of a column, without blanks and tags."""
        cells = (self.grid.values[code] for code in np.unique(self.grid.codes[:, at]).tolist())
        return [cell for cell in cells if not is_blank(cell) and not is_tag(cell)]

    def label(self, at: int) -> str:
        """A column's header, followed by its HXL tag if it has one."""
        cells = (self.grid.values[code] for code in self.grid.codes[:3, at])
        return " ".join(map(str, [self.grid.headers[at], *filter(is_tag, cells)]))

    def kind(self, at: int) -> str:
        """What most of a column's cells are: "date", "number" or "text", or else "blank"."""
        counts = np.bincount(self._kinds[self.grid.codes[:, at]], minlength=len(_KINDS))[1:]
        return _KINDS[1 + int(counts.argmax())] if counts.any() else "blank"

    def has_numbers(self, at: int) -> bool:
        """Whether any cell of a column is a number."""
        return bool((self._kinds[self.grid.codes[:, at]] == _KINDS.index("number")).any())

    def holds_dates(self, at: int) -> bool:
        """Whether a column holds dates, written out or as numbers such as 202501, or "Week 3"."""
        if self.kind(at) != "number":
            steps = [LABELLED_STEP.fullmatch(str(cell)) for cell in self.values(at)[:50]]
            return self.kind(at) == "date" or (
                bool(steps) and all(s and len(s[1]) > 1 for s in steps)
            )
        return all(is_coded_date(whole_number(c) or 0) for c in self.values(at) if is_number(c))

    def recurs(self, at: int) -> bool:
        """Whether a column's values come again, as sites do and the numbers of orders do not."""
        return 1.5 * len(self.values(at)) < len(self.grid.rows)

    def is_percent(self, at: int) -> bool:
        """Whether a column's header or its cells have a percent sign."""
        cells = [self.grid.headers[at], *self.values(at)[:20]]
        return any("%" in str(cell) for cell in cells)

    def sites_in(self, at: int, sites: SiteNames) -> int:
        """How many of the listed sites a column names."""
        return len({sites.find(cell) for cell in self.values(at)} - {None})

    @cached_property
    def _kinds(self) -> np.ndarray:
        return np.array([_KINDS.index(_kind(cell)) for cell in self.grid.values], np.int8)


_KINDS = ("blank", "date", "number", "text")


def _kind(cell: Cell) -> str:
    if is_blank(cell) or is_tag(cell) or means_missing(cell):
        return "blank"
    return "number" if is_number(cell) else "date" if looks_like_date(cell) else "text"
