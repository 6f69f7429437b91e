"""Excel workbooks: which sheet to read, and formulas whose results were never saved."""

import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from ossa_gym.errors import InputError, argument, require
from ossa_gym.tables.files.sheets import (
    HEAD_ROWS,
    USABLE,
    Row,
    Scorer,
    Sheet,
    find_header,
    gather,
    header_of,
    some_of,
)
from ossa_gym.tables.grid import Grid, name_key
from ossa_gym.tables.limits import check_bytes
from ossa_gym.tables.messages import OptionsNeededError, choices, shown

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_STALE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def open_workbook(
    path: Path, purpose: str, score: Scorer, wanted: str | None, stack: ExitStack
) -> Sheet:
    """Open the sheet that is asked for, or else the one that holds the table."""
    openpyxl = require("openpyxl", "data", "Reading an Excel workbook")

    def book(results: bool) -> Any:
        # An open file, since openpyxl would judge a path by its suffix.
        file = stack.enter_context(path.open("rb"))
        return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

    with _reading(path):
        has_formulas, stale = _inspect(path)
        results, formulas = book(True), book(False) if has_formulas else None

        def rows(title: str) -> Iterator[Row]:
            return _rows(results[title], formulas[title] if formulas else None, stale)

        heads = {tab.title: list(islice(rows(tab.title), HEAD_ROWS)) for tab in results.worksheets}
    found = {title: find_header(head, score) for title, head in heads.items()}
    title = _choose(path, purpose, wanted, {title: fit for title, (fit, _) in found.items()})
    source = f"{path}, sheet {shown(title)}" if len(heads) > 1 else str(path)
    index = found[title][1]
    headers = header_of(source, heads[title], index)
    headers += [""] * (max(map(len, heads[title])) - len(headers))

    def squared(chunk: list[Row], _: int) -> list[Row]:
        return [[*row, *[None] * (len(headers) - len(row))] for row in chunk]

    def load(positions: Sequence[int], sparse: Collection[int] = ()) -> Grid:
        with _reading(path):
            below = islice(rows(title), index + 1, None)
            return gather(source, headers, positions, below, index + 2, squared, sparse)

    def some_rows(spread: bool) -> Grid:
        with _reading(path):
            return some_of(source, headers, islice(rows(title), index + 1, None), spread)

    notes = [f"the header is in row {index + 1}"] if index else []
    return Sheet(source, headers, load, some_rows, notes)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook raises anything from BadZipFile to KeyError.
        raise InputError(
            f"{path} cannot be read as an xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from error


def _inspect(path: Path) -> tuple[bool, bool]:
    """Whether there are formulas, and whether the writer left their calculation to Excel."""
    with ZipFile(path) as archive:
        check_bytes(str(path), sum(part.file_size for part in archive.infolist()), " unpacked")
        names = archive.namelist()
        if not any(name.startswith("xl/") and name.endswith("book.xml") for name in names):
            raise InputError(
                f"{path} is an archive but not an xlsx workbook; unpack it, or save it as xlsx "
                "or CSV"
            )

        def holds(pattern: re.Pattern[bytes], name: str) -> bool:
            with archive.open(name) as part:
                tail = b""
                while block := part.read(1 << 20):
                    if pattern.search(tail + block):
                        return True
                    tail = block[-32:]
            return False

        return (
            any(holds(_FORMULA, name) for name in names if "worksheets/" in name),
            any(holds(_STALE, name) for name in names if name.endswith("book.xml")),
        )


def _rows(results: Any, formulas: Any, stale: bool) -> Iterator[Row]:
    # Some writers state a wrong size, and openpyxl would stop there.
    results.reset_dimensions()
    if formulas is None:
        for row in results.iter_rows(values_only=True):
            yield [_plain(value) for value in row]
        return
    formulas.reset_dimensions()
    for row, written in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_result(cell, formula, stale) for cell, formula in zip(row, written, strict=True)]


def _result(cell: Any, written: Any, stale: bool) -> object:
    """Return a cell's value, or its formula if no result was saved or a writer put 0 for it."""
    missing = cell.value is None and cell.data_type != "str"
    if written.data_type == "f" and (missing or (stale and cell.value == 0)):
        return written.value if isinstance(written.value, str) else "={array formula}"
    return _plain(cell.value)


def _plain(value: object) -> object:
    # True equals 1, and would be merged with it.
    return str(value) if isinstance(value, bool) else value


def _choose(path: Path, purpose: str, wanted: str | None, fits: dict[str, float]) -> str:
    if wanted is not None:
        for title in fits:
            if name_key(title) == name_key(wanted):
                return title
        raise InputError(
            f"{path} has no sheet {shown(wanted)}; {argument('sheet')} takes one of {choices(fits)}"
        )
    if not fits:
        raise InputError(f"{path} has no sheet of cells; add one with the {purpose}")
    best = min(max(fits.values()), USABLE)
    titles = [title for title, fit in fits.items() if fit >= best]
    titles = [title for title in titles if name_key(title) == purpose] or titles
    if len(titles) > 1:
        problem = f"{path}: the sheets {choices(titles)} could hold the {purpose}"
        if purpose != "demand":
            raise InputError(f"{problem}; name the right one {purpose!r}")
        raise OptionsNeededError(f"{problem}; choose with {argument('sheet')}", sheet=titles[0])
    return titles[0]
