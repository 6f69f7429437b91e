"""The shipments as a CSV file and as a workbook. In both, a user's names stay text."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from agents.planning.result import Plan
from agents.planning.wording import ADVICE
from ossa_gym.text import for_spreadsheet

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_WIDTHS = {"product": 24, "site": 32, "note": 90, "period": 24}


def write_csv(plan: Plan, path: Path) -> None:
    """Write the shipments. A name that a spreadsheet would run gets an apostrophe before it."""
    writer = csv.writer(buffer := io.StringIO(), lineterminator="\n")
    writer.writerow(plan.shipments.columns)
    for row in _rows(plan.shipments):
        writer.writerow(for_spreadsheet(c) if isinstance(c, str) else c for c in row)
    text = buffer.getvalue()
    # Without the mark at the start, Excel garbles accents.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_workbook(plan: Plan, path: Path, remarks: list[str]) -> None:
    """Write a sheet of shipments, one of totals, and one of what a reader has to know."""
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        for number, first in enumerate(range(0, len(plan.shipments), _SHEET_ROWS), 1):
            name = "Shipments" if number == 1 else f"Shipments {number}"
            _add_table(book, name, plan.shipments.iloc[first : first + _SHEET_ROWS])
        _add_table(book, "Totals", plan.summary)
        about, wrapped = book.add_worksheet("Read first"), book.add_format({"text_wrap": True})
        about.set_column(0, 0, 120)
        for row, text in enumerate([ADVICE, *remarks]):
            about.write_string(row, 0, text, wrapped)


def _add_table(book: Any, name: str, table: pd.DataFrame) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    for column, header in enumerate(table.columns):
        sheet.set_column(column, column, _WIDTHS.get(header, len(header) + 5))
        sheet.write_string(0, column, header, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    for row, cells in enumerate(_rows(table), 1):
        for column, cell in enumerate(cells):
            if not isinstance(cell, str):
                sheet.write_number(row, column, cell)
            elif cell.startswith("<r>") and cell.endswith("</r>"):
                # XlsxWriter would take this text for its own markup, unless it comes in parts.
                sheet.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:])
            elif cell:
                sheet.write_string(row, column, cell)


def _rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Each row, with fractions rounded for reading and with "" for what is missing."""
    columns = [
        ["" if math.isnan(value) else round(value, 2) for value in column.tolist()]
        if column.dtype.kind == "f"
        else column.tolist()
        for _, column in table.items()
    ]
    return zip(*columns, strict=True)
