"""One table, saved in many ways, gives one instance."""

import io
import re
import sys
import unicodedata
import zipfile
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from ossa_gym.errors import MissingExtraError
from ossa_gym.model.instance import Instance

NAMES = ["Vallée d'Aoste", "NA", "007"]
DEMAND = [[12, 1234, 0], [0, 0, 0], [7, 5, 3]]
CLEAN = Instance([12.5, 1250.75, 3], [40, 1170, 25], [12, 1234, 3], None, 0, DEMAND, None, NAMES)
PERIOD = (date(2024, 1, 12), date(2024, 1, 14))

SITES = "site,shipment_cost,capacity\nVallée d'Aoste,12.5,40\nNA,1250.75,1170\n007,3,25\n"
LONG = (
    "date,site,demand\n2024-01-12,Vallée d'Aoste,12\n2024-01-12,NA,1234\n"
    "2024-01-14,Vallée d'Aoste,7\n2024-01-14,NA,5\n2024-01-14,007,3\n"
)
WIDE = "date,007,Vallée d'Aoste,NA\n2024-01-12,,12,1234\n2024-01-14,3,7,5\n"


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def reversed_rows(text):
    header, *rows = text.splitlines(keepends=True)
    return header + "".join(reversed(rows))


def european(text):
    text = text.replace(",", ";").replace(".", ",")
    return re.sub(r"\b1(234|250|170)", r"1.\1", text)


FORMS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas and thousands points": european,
    "thousands commas": lambda text: re.sub(r"\b1(234|250\.75|170)", r'"1,\1"', text),
    "thousands spaces": lambda text: re.sub(r"\b1(234|250|170)", "1\u202f\\1", text),
    "12.0": lambda text: re.sub(r",(12|1234|40|25)(?=[,\n])", r",\1.0", text),
    "title": lambda text: "Clinics; winter, 2024\nPeriod:,January 2024\n\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "trailing empty columns": lambda text: each_line(text, lambda line: line + ",,"),
    "empty first column": lambda text: each_line(text, lambda line: "," + line),
    "extra column": lambda text: each_line(text, lambda line: line + ',"seen,\n""twice"""'),
    "spaces": lambda text: each_line(text, lambda line: f" {line.replace(',', ' , ')}\u00a0"),
    "all quoted": lambda text: each_line(text, lambda line: '"' + line.replace(",", '","') + '"'),
    "footnote": lambda text: text + "\nSource: the ministry\n",
    "comment": lambda text: text.replace("\n", "\n# checked, twice\n", 2),
    "header again": lambda text: text + text.splitlines()[0],
    "total": lambda text: text + "Grand Total,,1261\n",
}


@pytest.mark.parametrize("layout", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_saved_form_gives_the_clean_numbers(read, form, layout):
    table = read(form(layout), form(SITES))
    assert (table.instance, table.period) == (CLEAN, PERIOD)


@pytest.mark.parametrize("layout", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize(
    "form",
    [
        reversed_rows,
        str.upper,
        lambda text: unicodedata.normalize("NFD", text).replace("'", "’"),
        lambda text: text.replace("007", '="007"'),
    ],
)
def test_order_and_spelling_come_from_the_sites_table(read, form, layout):
    assert read(form(layout), SITES).instance == CLEAN


def test_another_code_page_can_be_named_and_leaves_unicode_files_alone(read):
    demand, sites = (text.replace("Vallée", "Łódź") for text in (LONG, SITES))
    table = read(demand.encode("cp1250"), sites, encoding="cp1250")
    assert table.instance.demand.tolist() == DEMAND
    assert "read as cp1250" in table.description


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype={"site": str}, keep_default_na=False, na_values="")


def dated(text):
    return frame(text).astype({"date": "datetime64[ns]"})


FRAMES = {
    "text dates": lambda: frame(LONG),
    "all text": lambda: frame(LONG).astype(str),
    "blanks as NaN": lambda: frame(WIDE),
    "date objects": lambda: dated(LONG).assign(date=lambda rows: rows.date.dt.date),
    "categories": lambda: dated(LONG).astype("category"),
    "nullable": lambda: dated(WIDE).convert_dtypes(),
    "arrow": lambda: dated(LONG).convert_dtypes(dtype_backend="pyarrow"),
    "float32": lambda: dated(LONG).astype({"demand": "float32"}),
    "named index": lambda: dated(WIDE).set_index("date"),
    "unnamed index": lambda: dated(WIDE).set_index("date").rename_axis(None),
    "period index": lambda: dated(WIDE).set_index("date").to_period("D"),
    "index and column": lambda: dated(WIDE).set_index("date", drop=False),
    "two index levels": lambda: dated(LONG).set_index(["date", "site"]),
    "shuffled index": lambda: dated(LONG).iloc[[3, 0, 4, 2, 1]],
    "pivot": lambda: dated(LONG).pivot(index="date", columns="site"),
    "margins": lambda: frame(LONG).pivot_table("demand", "date", "site", "sum", margins=True),
    "local midnight east of Greenwich": lambda: dated(LONG).assign(
        date=lambda rows: rows.date.dt.tz_localize("Asia/Tokyo")
    ),
    "lists in another column": lambda: dated(WIDE).assign(tags=[["a"], ["b"]]),
}


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_a_pandas_table_and_its_parquet_file_give_the_clean_numbers(read, tmp_path, make):
    make().to_parquet(tmp_path / "demand.parquet")
    for demand in (make(), tmp_path / "demand.parquet"):
        table = read(demand, frame(SITES).set_index("site"))
        assert (table.instance, table.period) == (CLEAN, PERIOD)


def test_the_index_of_a_table_of_site_columns_counts_its_steps(read):
    table = read(pd.DataFrame(DEMAND, columns=NAMES), SITES)
    assert (table.instance, table.period) == (CLEAN, (0, 2))


def test_the_index_does_not_stand_in_for_dates_under_an_unusual_header(read):
    demand = pd.DataFrame({"A": [1, 2], "when": ["2024-01-01", "2024-01-05"]})
    assert read(demand).instance.demand[:, 0].tolist() == [1, 0, 0, 0, 2]


def test_the_name_that_pandas_took_for_missing_is_refused(refusal):
    assert "keep_default_na" in refusal(pd.read_csv(io.StringIO(LONG), dtype=str), SITES)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(book, *changes):
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            for pattern, replacement in changes:
                part = re.sub(pattern, replacement, part)
            new.writestr(name, part)
    return file.getvalue()


CELLS = [
    ["Winter demand"],
    [],
    ["Date", NAMES[0], "NA", 7, "Total"],
    [datetime(2024, 1, 12, 9, 30), 12.000000000000002, "1,234", None, "=SUM(B4:D4)"],
    [45305, 7, 5, 3, "=SUM(B5:D5)"],
    ["Total", "=SUM(B4:B5)", 1239, 3],
]
SITE_CELLS = [line.split(",") for line in SITES.splitlines()]


def test_one_workbook_can_hold_both_tables(read):
    book = workbook(About=[["Made by hand"]], Places=SITE_CELLS, Winter=CELLS)
    table = read(book, book)
    assert (table.instance, table.period) == (CLEAN, PERIOD)
    assert "sheet 'Winter'" in table.description


def test_several_sheets_of_demand_need_the_option(read, refusal):
    book = workbook(Autumn=[["date", "NA"], ["2023-10-01", 1]], Winter=CELLS)
    assert "sheet=" in refusal(book, SITES)
    assert "'Autumn', 'Winter'" in refusal(book, SITES, sheet="Spring")
    assert read(book, SITES, sheet="winter").instance == CLEAN


def test_a_sheet_that_understates_its_size_is_read_to_the_end(read):
    book = edited(workbook(S=CELLS), (rb'<dimension ref="[^"]*"', b'<dimension ref="A1:B4"'))
    assert read(book, SITES).instance == CLEAN


def test_a_formula_counts_only_with_a_saved_result(read, refusal):
    book = workbook(S=[["step", "A", "B"], [1, 4, "=B2+1"]])
    empty = rb"<v ?/>|<v></v>"
    for unsaved in (book, edited(book, (empty, b"<v>0</v>"))):
        assert "row 2, column 'B': '=B2+1' is a formula with no saved result" in refusal(unsaved)
    assert read(edited(book, (empty, b"<v>5</v>"))).instance.demand.tolist() == [[4, 5]]


@pytest.mark.parametrize("cell", [True, "#DIV/0!", datetime(2024, 1, 2)])
def test_a_cell_of_another_type_is_not_demand(refusal, cell):
    message = refusal(workbook(S=[["Title"], [], ["step", "A", "B"], [1, 1, cell]]))
    assert "row 4, column 'B'" in message
    assert "not a number" in message


def test_dates_that_a_spreadsheet_half_converted_are_refused(refusal):
    rows = [["date", "A"], [datetime(2024, 12, 1), 1], ["13/01/2024", 2]]
    assert "may have swapped" in refusal(workbook(S=rows))


def test_csv_needs_no_extra_and_the_other_formats_name_theirs(read, monkeypatch):
    files = workbook(S=CELLS), frame(LONG).to_parquet()
    for module in ("python_calamine", "pyarrow", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    assert read(LONG, SITES).instance == CLEAN
    for file in files:
        with pytest.raises(MissingExtraError, match=r"\.\[data\]"):
            read(file, SITES)
