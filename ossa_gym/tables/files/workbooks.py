"""Workbooks: which sheet to read, and cells that hold an error or a formula without a result."""

import io
import re
from collections.abc import Callable, Iterator
from functools import cache, partial, reduce
from itertools import islice
from typing import IO, Any
from zipfile import ZipFile

from ossa_gym.errors import InputError, argument, require
from ossa_gym.tables import limits
from ossa_gym.tables.files.sheets import HEAD_ROWS, USABLE, Row, Scorer, find_header
from ossa_gym.tables.grid import name_key
from ossa_gym.tables.messages import OptionsNeededError, choices, shown

Tab = tuple[Callable[[], Iterator[Row]], int]
"""A sheet's rows from the top, and how many there are."""

Book = dict[str, Callable[[], Tab]]
"""The sheets by their titles. Each is parsed once, when it is first called for."""

_STALE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_FORMULA_CELL = re.compile(
    rb"<(?P<ns>(?:\w+:)?)c\b(?P<attributes>[^>]*)>\s*<\1f\b[^>]*?(?:/>|>(?P<formula>[^<]*)</\1f>)"
    rb"\s*(?:<\1v\s*/>|<\1v>(?P<zero>0?)</\1v>)?\s*</\1c>"
)


def open_zipped_book(source: str, archive: ZipFile, file: IO[bytes]) -> Book:
    """Open an xlsx or ods workbook."""
    calamine = require("python_calamine", "data", "Reading a workbook")
    # Reading no more than each part's stated size keeps a false size from taking memory.
    parts = {part.filename: archive.open(part).read(part.file_size) for part in archive.infolist()}
    stale = any(_STALE.search(parts[name]) for name in parts if name.endswith("book.xml"))
    cells = [name for name in parts if "worksheets/" in name or name == "content.xml"]
    limits.check_bytes(source, 32 * _span(parts.get("content.xml", b"")), " once laid out")
    mended = {name: _with_faults_as_text(parts[name], stale) for name in cells}
    if any(mended[name] != parts[name] for name in cells):
        with ZipFile(file := io.BytesIO(), "w") as copy:
            for name, part in (parts | mended).items():
                copy.writestr(name, part)
    file.seek(0)
    if any(32 * _span(parts[name]) > limits.MAX_BYTES for name in cells):
        # calamine would lay out every blank up to a stray cell, and abort. openpyxl streams.
        load = require("openpyxl", "data", "Reading a workbook with far-apart cells").load_workbook
        return {one.title: partial(_streamed, one) for one in load(file, True, data_only=True)}
    book = calamine.load_workbook(file)

    def tab(title: str) -> Tab:
        sheet = book.get_sheet_by_name(title)
        margin, count = [""] * (sheet.start or (0, 0))[1], sheet.end[0] + 1 if sheet.end else 0
        return lambda: (margin + _plain(row) for row in (sheet.iter_rows() if count else ())), count

    tabs = [tab for tab in book.sheets_metadata if tab.typ == calamine.SheetTypeEnum.WorkSheet]
    return {about.name: cache(partial(tab, about.name)) for about in tabs}


def open_old_book(file: IO[bytes]) -> Book:
    """Open an xls workbook. calamine would read its error cells as blanks, and xlrd does not."""
    xlrd = require("xlrd", "data", "Reading an xls workbook")
    book = xlrd.open_workbook(file_contents=file.read(), logfile=io.StringIO(), on_demand=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 10**6:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        return str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def tab(title: str) -> Tab:
        rows = [list(map(value, row)) for row in book.sheet_by_name(title).get_rows()]
        return rows.__iter__, len(rows)

    return {title: cache(partial(tab, title)) for title in book.sheet_names()}


def choose_tab(source: str, book: Book, purpose: str, score: Scorer, wanted: str | None) -> str:
    """The title of the sheet that is asked for, or else of the one that holds the table."""
    if wanted is not None:
        for title in book:
            if name_key(title) == name_key(wanted):
                return title
        raise InputError(
            f"{source} has no sheet {shown(wanted)}; {argument('sheet')} takes one of "
            f"{choices(book)}"
        )
    if not book:
        raise InputError(f"{source} has no sheet of cells; add one with the {purpose}")
    heads = {title: list(islice(tab()[0](), HEAD_ROWS)) for title, tab in book.items()}
    fits = {title: find_header(head, score)[0] for title, head in heads.items()}
    titles = [title for title, fit in fits.items() if fit >= min(max(fits.values()), USABLE)]
    titles = [title for title in titles if name_key(title) == purpose] or titles
    if len(titles) > 1:
        problem = f"{source}: the sheets {choices(titles)} could hold the {purpose}"
        if purpose not in ("demand", "reports"):
            raise InputError(f"{problem}; name the right one {purpose!r}")
        raise OptionsNeededError(f"{problem}; choose with {argument('sheet')}", sheet=titles[0])
    return titles[0]


def _span(xml: bytes) -> int:
    """The cells up to the last rows and columns in use. calamine takes 32 bytes for each."""
    columns = set(re.findall(rb'c r="([A-Z]+)[^>/]*>', xml))
    width = max((reduce(lambda n, c: 26 * n + c - 64, name, 0) for name in columns), default=0)
    last = re.match(rb'(?s).*c r="[A-Z]+(\d+)"[^>/]*>', xml) if columns else None
    # In ods a row or a cell may stand for many equal ones, which are copied as they are read.
    rows = re.findall(rb'(?s)rows-repeated="(\d+)"(.*?)</table:table-row>', xml)
    filled = rb'columns-repeated="(\d+)"[^>]*value-type'
    copies = sum(int(n) * sum(map(int, re.findall(filled, row))) for n, row in rows)
    return 4 * copies + (width * int(last[1]) if last else 0)


def _streamed(sheet: Any) -> Tab:
    """A sheet from openpyxl, with blanks added so that no row counts as short."""
    sheet.reset_dimensions()
    return lambda: (_plain(row) + [""] * 256 for row in sheet.values), sum(1 for _ in sheet.values)


def _plain(row: Any) -> list[Any]:
    """A row with its booleans as text. True equals 1, and would be merged with it."""
    return [str(v) if type(v) is bool else v for v in row] if bool in map(type, row) else [*row]


def _with_faults_as_text(xml: bytes, stale: bool) -> bytes:
    """Turn errors and formulas without a result into text, since calamine reads them as blanks.

    A workbook is `stale` if its writer put 0 for each result and left the calculation to Excel.
    """

    def as_text(cell: re.Match[bytes]) -> bytes:
        ns, attributes = cell["ns"], cell["attributes"]
        if not stale if cell["zero"] else re.search(rb"t=.str", attributes):
            return cell[0]
        place = b"".join(re.findall(rb"\sr=.\w+.", attributes))
        formula = cell["formula"] or b"(shared)"
        return b'<%bc%b t="str"><%bv>=%b</%bv></%bc>' % (ns, place, ns, formula, ns, ns)

    # In ods an error is an empty value, which hides the text that the cell shows.
    xml = re.sub(rb""" t=["']e["']""", b' t="str"', xml).replace(b' office:string-value=""', b"")
    return _FORMULA_CELL.sub(as_text, xml) if b"</f>" in xml or b":f>" in xml else xml
