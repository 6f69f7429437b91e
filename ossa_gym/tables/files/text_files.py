"""CSV and TSV files: their encoding, their delimiter, and rows that do not fit the header."""

import codecs
import csv
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from typing import TextIO

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.files.sheets import (
    HEAD_ROWS,
    Row,
    Scorer,
    Sheet,
    find_header,
    gather,
    header_of,
    is_digits,
    some_of,
)
from ossa_gym.tables.grid import ABSENT, Grid, as_cell
from ossa_gym.tables.messages import OptionsNeededError, counted, shown

CODE_PAGES = (
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 850, 852, 866)),
    *("mac_roman", "iso8859-2", "gbk", "cp932", "cp949", "cp950", "cp874"),
)
"""The code pages that are tried when a message suggests one."""

_DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_QUOTE_REMEDY = 'put "double quotes" around any cell that holds the delimiter'


def open_text(path: Path, score: Scorer, code_page: str | None, stack: ExitStack) -> Sheet:
    """Open a text file at its header, with the delimiter that makes the best one."""
    source = str(path)
    encoding, is_code_page = _encoding(path, code_page)
    notes = [f"read as {encoding}"] if is_code_page else []
    if is_code_page and not code_page:
        notes[0] += f"; if names look garbled, state the code page with {argument('encoding')}"
    file = stack.enter_context(path.open(encoding=encoding, newline=""))
    trials = []
    for delimiter in _DELIMITERS:
        head: list[Row] = []
        # The right delimiter meets the same fault again below, and reports it.
        with suppress(InputError):
            head.extend(islice(_rows(source, file, delimiter), HEAD_ROWS))
        fit, index = find_header(head, score)
        trials.append((fit, len(head[index]) if head else 0, index, delimiter))
    *_, index, delimiter = max(trials, key=lambda trial: trial[:2])
    head = list(islice(_rows(source, file, delimiter), HEAD_ROWS))
    headers = header_of(source, head, index)
    full = [len(row) for row in head[index + 1 :] if len(row) >= len(headers)]
    usual_width = min(full, default=len(headers))

    def load(positions: Sequence[int], sparse: Collection[int] = ()) -> Grid:
        def squared(chunk: list[Row], first_row: int) -> list[Row]:
            if set(map(len, chunk)) == {len(headers)}:
                return chunk
            for number, row in enumerate(chunk, first_row):
                if len(row) > len(headers):
                    may_be_split = delimiter == "," and len(row) > usual_width
                    _check_long_row(f"{source}, row {number}", row, len(headers), may_be_split)
            return [[*row, *[ABSENT] * (len(headers) - len(row))] for row in chunk]

        beside = {at + 1 for at in positions if headers[at + 1 : at + 2] == [""] and headers[at]}
        spills = sorted(beside.difference(positions)) if delimiter == "," else []
        rows = islice(_rows(source, file, delimiter, len(headers)), index + 1, None)
        grid = gather(source, headers, [*positions, *spills], rows, index + 2, squared, sparse)
        if spills:
            _check_spills(grid, spills)
            grid = grid.columns(*positions)
        return replace(grid, comma_separated=delimiter == ",")

    def some_rows(spread: bool) -> Grid:
        rows = islice(_rows(source, file, delimiter), index + 1, None)
        return some_of(source, headers, rows, spread)

    if index:
        notes.append(f"the header is in row {index + 1}")
    return Sheet(source, headers, load, some_rows, notes, encoding if is_code_page else None)


def _rows(source: str, file: TextIO, delimiter: str, width: int = 0) -> Iterator[Row]:
    file.seek(0)
    reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and width:
                _check_quotes(f"{source}, line {line + 1}", row, delimiter, width)
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line + 1}: {error}; look for a quotation mark that is never closed"
        ) from error


def _check_quotes(place: str, row: Row, delimiter: str, width: int) -> None:
    """Refuse a stray quotation mark, which would pull the rows after it into one cell."""
    for cell in row:
        for line in cell.splitlines()[1:]:
            parts = line.split(delimiter)
            if len(parts) >= max(2, width - 1) and any(map(is_digits, parts)):
                raise InputError(
                    f"{place}: a quotation mark opens a cell that takes in the line "
                    f"{shown(line)}; close the quotation or remove the mark"
                )


def _check_long_row(place: str, row: Row, width: int, may_be_split: bool) -> None:
    # An unquoted 1,234 moves the rest of its row along, even if that rest is blank.
    split = may_be_split and any(is_digits(a) and is_digits(b) for a, b in pairwise(row))
    if split or any(map(as_cell, row[width:])):
        raise InputError(
            f"{place}: the row has {counted(len(row), 'cell')} but the header has {width}; "
            f"remove the extra cells, or {_QUOTE_REMEDY}"
        )


def _check_spills(grid: Grid, spills: list[int]) -> None:
    for position in spills:
        digits = grid.columns(position - 1, position).where(is_digits).all(axis=1)
        if digits.any():
            raise grid.columns(position).error_at(
                int(digits.argmax()),
                0,
                f"this may be part of the number before it; name the column, or {_QUOTE_REMEDY}",
            )


def _encoding(path: Path, code_page: str | None) -> tuple[str, bool]:
    """The file's encoding, and whether that is a code page, which the bytes cannot prove."""
    with path.open("rb") as file:
        start = file.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if not marked and b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(even - odd) < len(start) // 8:
            raise InputError(
                f"{path} holds NUL bytes, so it is not a text file; save it as CSV, xlsx or Parquet"
            )
        marked = "utf-16-be" if even > odd else "utf-16-le"
    if not marked and _undecodable_line(path, "utf-8") is None:
        return "utf-8", False
    encoding = marked or code_page or "windows-1252"
    if (line := _undecodable_line(path, encoding)) is not None:
        problem = f"{path}, line {line}: this is not {encoding}; save it as UTF-8"
        if marked:
            raise InputError(problem)
        problem += f", or name its code page with {argument('encoding')}"
        for page in CODE_PAGES:
            if _undecodable_line(path, page) is None:
                raise OptionsNeededError(problem, encoding=page)
        raise InputError(problem)
    return encoding, not marked


def _undecodable_line(path: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with path.open("rb") as file:
        try:
            while block := file.read(1 << 20):
                line += decoder.decode(block).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].count(b"\n")
        except UnicodeError:
            return line
    return None
