"""Input past a limit is refused before it takes memory or wraps."""

import tracemalloc
import zipfile

import pandas as pd
import pytest

from ossa_gym.tables import limits


@pytest.mark.parametrize("stray", ["9024-01-02", "0224-01-02"])
@pytest.mark.parametrize("options", [{}, {"start": "2024-01-01", "end": "2024-12-31"}])
def test_a_mistyped_year_is_refused_with_its_row(refusal, stray, options):
    message = refusal(f"date,A\n2024-01-01,1\n{stray},1\n2024-01-03,1\n", **options)
    assert f"row 3, column 'date': '{stray}'" in message
    assert "200 years" in message


def test_a_mistyped_step_number_is_refused_with_its_row(refusal):
    message = refusal("step,A\n1,1\n2,1\n30000000000,1\n")
    assert "row 4, column 'step'" in message
    assert "2,000,000 steps" in message


def test_too_many_sites_by_steps_are_refused_before_memory_is_taken(refusal):
    sites = pd.DataFrame({"site": range(1000), "shipment_cost": 1, "capacity": 1})
    tracemalloc.start()
    try:
        message = refusal("step,site,demand\n1,1,1\n100001,1,1\n", sites)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "100,001,000 sites x steps" in message
    assert peak < 50e6


def test_repeated_rows_that_would_wrap_to_a_small_sum_are_refused(refusal):
    message = refusal("step,site,demand\n" + f"1,A,{2**59}\n" * 32)
    assert "row 2, column 'demand'" in message
    assert "above the limit of 1e+18" in message


def test_large_sums_are_exact(read):
    table = read(f"step,site,demand\n1,A,{10**17}\n1,A,1\n")
    assert table.instance.demand[0, 0] == 10**17 + 1


def test_a_huge_file_is_refused_unread(refusal, tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9 + 1)
    assert "1,000,000,001 bytes, above the limit" in refusal(path)


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 60_000)
    notes = [f"{row}{' ' * 1000}" for row in range(100)]
    pd.DataFrame({"step": 1, "A": 1, "note": notes}).to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.parquet"):
        assert "bytes unpacked, above the limit" in refusal(tmp_path / name)


def test_too_many_cells_are_refused_in_every_format(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_CELLS", 100)
    table = pd.DataFrame({"step": range(60), "A": 1})
    for form in (table, table.to_csv(index=False), table.to_parquet()):
        assert "more than 100 cells" in refusal(form)
