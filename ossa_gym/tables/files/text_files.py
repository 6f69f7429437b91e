"""CSV and TSV files: their encoding, their delimiter, and rows that do not fit the header."""

import codecs
import csv
from collections.abc import Iterator
from contextlib import suppress
from io import IncrementalNewlineDecoder, TextIOWrapper
from itertools import islice, pairwise
from typing import IO

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.files import sheets
from ossa_gym.tables.files.sheets import HEAD_ROWS, QUOTE_REMEDY, Row, Scorer, Sheet, is_digits
from ossa_gym.tables.grid import as_cell
from ossa_gym.tables.limits import check_cells
from ossa_gym.tables.messages import counted, shown

_DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class TextFile:
    """A text file, with the delimiter that makes the best header."""

    def __init__(self, source: str, file: IO[bytes], score: Scorer, code_page: str | None) -> None:
        self.source, self.stated = source, code_page
        self.encoding, self.is_code_page, self.lines = _encoding(source, file, code_page)
        check_cells(source, self.lines)
        self.text = TextIOWrapper(file, self.encoding, newline="")
        trials = []
        for delimiter in _DELIMITERS:
            self.delimiter, head = delimiter, list[Row]()
            # The right delimiter meets the same fault again in `sheet`, and reports it.
            with suppress(InputError):
                head.extend(islice(self.rows(), HEAD_ROWS))
            fit, index = sheets.find_header(head, score)
            trials.append((fit, len(head[index]) if head else 0, index, delimiter))
        *_, self.index, self.delimiter = max(trials, key=lambda trial: trial[:2])

    def rows(self, width: int = 0) -> Iterator[Row]:
        """The rows from the top. Given the header's width, it looks for stray quotation marks."""
        self.text.seek(0)
        reader = csv.reader(self.text, delimiter=self.delimiter, skipinitialspace=True)
        line = 0
        try:
            for row in reader:
                if reader.line_num > line + 1 and width:
                    _check_quotes(f"{self.source}, line {line + 1}", row, self.delimiter, width)
                line = reader.line_num
                yield row
        except csv.Error as error:
            raise InputError(
                f"{self.source}, line {line + 1}: {error}; look for a quotation mark that is "
                "never closed"
            ) from error

    def sheet(self) -> Sheet:
        """The table below the header."""
        head, commas = list(islice(self.rows(), HEAD_ROWS)), self.delimiter == ","
        headers = sheets.header_of(self.source, head, self.index)
        width = len(headers)
        usual = min((len(r) for r in head[self.index + 1 :] if len(r) >= width), default=width)

        def check_long_row(place: str, row: Row) -> None:
            # An unquoted 1,234 moves the rest of its row along, even if that rest is blank.
            pairs = pairwise(map(is_digits, row)) if commas and len(row) > usual else ()
            if any(map(all, pairs)) or any(map(as_cell, row[width:])):
                raise InputError(
                    f"{place}: the row has {counted(len(row), 'cell')} but the header has {width}; "
                    f"remove the extra cells, or {QUOTE_REMEDY}"
                )

        sheet = sheets.sheet_of(
            self.source, lambda: self.rows(width), self.lines, self.index, headers, check_long_row
        )
        sheet.comma_separated = commas
        if self.is_code_page:
            advice = f"; if names look garbled, state the code page with {argument('encoding')}"
            sheet.notes.insert(0, f"read as {self.encoding}{'' if self.stated else advice}")
            sheet.code_page = self.encoding
        return sheet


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


def _encoding(source: str, file: IO[bytes], code_page: str | None) -> tuple[str, bool, int]:
    """The encoding, whether it is a code page, which bytes cannot prove, and the count of lines."""
    file.seek(0)
    start = file.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if not marked and b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(even - odd) < len(start) // 8:
            raise InputError(
                f"{source} holds NUL bytes, so it is not a text file; save it as CSV or xlsx"
            )
        marked = "utf-16-be" if even > odd else "utf-16-le"
    for encoding in [marked] if marked else ["utf-8", code_page or "windows-1252"]:
        decodes, lines = _decoded_lines(file, encoding)
        if decodes:
            return encoding, encoding not in (marked, "utf-8"), lines
    problem = f"{source}, line {lines}: this is not {encoding}; save it as UTF-8"
    remedy = "" if marked else f", or name its code page with {argument('encoding')}"
    raise InputError(problem + remedy)


def _decoded_lines(file: IO[bytes], encoding: str) -> tuple[bool, int]:
    """Whether the whole file can be decoded, and the line at which the decoding ended."""
    decoder = IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    line = 1
    file.seek(0)
    try:
        while block := file.read(1 << 20):
            line += decoder.decode(block).count("\n")
        return True, line + decoder.decode(b"", final=True).count("\n")
    except UnicodeDecodeError as error:
        return False, line + error.object[: error.start].count(b"\n")
    except UnicodeError:
        return False, line
