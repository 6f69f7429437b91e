"""Archives and the other kinds of workbook, and how often a file is read."""

import gzip
import io
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import python_calamine

from ossa_gym import InputError, read_table
from ossa_gym.tables import limits

pytestmark = pytest.mark.filterwarnings("error")

TEXT = b"step,site,demand\n1,A,3\n1,B,4\n2,A,5\n2,B,0\n"
DEMAND = [[3, 4], [5, 0]]
FRAME = pd.read_csv(io.BytesIO(TEXT))


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def xlsx(frame, **placement):
    frame.to_excel(file := io.BytesIO(), index=False, **placement)
    return file.getvalue()


def ods(text):
    def cell(value):
        kind = f'"float" office:value="{value}"' if value.isdigit() else '"string"'
        kind += ' office:string-value=""' * value.startswith("#")
        return (
            f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p>"
            "</table:table-cell>"
        )

    rows = ("".join(map(cell, line.split(","))) for line in text.decode().splitlines())
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = f'<office:spreadsheet><table:table table:name="S">{table}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": content + "</office:spreadsheet>",
        }
    )


FORMS = {
    "gz": lambda: gzip.compress(TEXT),
    "gz of UTF-16": lambda: gzip.compress(TEXT.decode().encode("utf-16")),
    "gz of a workbook": lambda: gzip.compress(xlsx(FRAME)),
    "zip with a note": lambda: zipped({"d/a.csv": TEXT, "README.txt": "", "__MACOSX/._a.csv": ""}),
    "zip of a workbook": lambda: zipped({"a.xlsx": xlsx(FRAME)}),
    "zip of Parquet": lambda: zipped({"a.parquet": FRAME.to_parquet()}),
    "ods": lambda: ods(TEXT),
    "xlsx with margins": lambda: xlsx(FRAME, startrow=2, startcol=3),
}


@pytest.mark.parametrize("make", FORMS.values(), ids=FORMS)
def test_a_packed_table_gives_the_clean_numbers(read, make):
    assert read(make()).instance.demand.tolist() == DEMAND


def test_an_archive_of_several_tables_names_them(refusal):
    assert "holds 'a.csv', 'b.xlsx'" in refusal(zipped({"a.csv": TEXT, "b.xlsx": xlsx(FRAME)}))


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped({"a.csv": text})])
def test_an_archive_that_was_cut_short_is_refused(refusal, pack):
    assert "damaged" in refusal(pack(TEXT * 50)[:-12])


def test_an_error_cell_is_not_a_blank_in_any_kind_of_workbook(refusal):
    old = Path(__file__).parents[2] / "cases" / "error-cell.xls"
    for book in (old, ods(TEXT.replace(b"4", b"#DIV/0!"))):
        assert "row 3, column 'demand': '#DIV/0!' is not a number" in refusal(book)


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped({"a.csv": text})])
def test_the_limit_holds_for_the_unpacked_size_and_takes_no_memory(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 5 * 10**6)
    packed = pack(bytes(6 * 10**6))
    tracemalloc.start()
    try:
        message, peak = refusal(packed), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "unpacked, above the limit" in message
    assert peak < 2 * 10**6


def test_repeated_rows_are_refused_before_they_are_laid_out(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**6)
    with zipfile.ZipFile(io.BytesIO(ods(TEXT))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["content.xml"] = parts["content.xml"].replace(
        b"<table:table-row><table:table-cell",
        b'<table:table-row table:number-rows-repeated="900">'
        b'<table:table-cell table:number-columns-repeated="90"',
    )
    assert "once laid out, above the limit" in refusal(zipped(parts))


def test_a_workbook_with_a_far_cell_is_read_without_laying_out_the_blanks(monkeypatch, here):
    book = openpyxl.Workbook()
    for row in (["week", "site", "demand", "note"], [1, "A", 3], [2, "A", "=1+1"], [3, "A", 5]):
        book.active.append(row)
    book.active["XFD90000"] = "a stray note"
    book.save("far.xlsx")
    monkeypatch.delattr(python_calamine, "load_workbook")
    with pytest.raises(InputError, match=r"row 3.*=1\+1"):
        read_table("far.xlsx")
    book.active["C3"] = 4
    book.save("far.xlsx")
    assert read_table("far.xlsx").demand.tolist() == [[3], [4], [5]]


def test_a_workbook_is_parsed_once_however_many_options_it_needs(refusal, monkeypatch):
    loads, load = [], python_calamine.load_workbook
    monkeypatch.setattr(python_calamine, "load_workbook", lambda f: loads.append(f) or load(f))
    table = FRAME.assign(demand=[3, -1, 0.5, "NA"], site=["A", "B", "A", "A"], step=[1, 1, 2, 3])
    assert "`missing=['NA']` `negative='carry'` `round=True`" in refusal(xlsx(table))
    assert len(loads) == 1
