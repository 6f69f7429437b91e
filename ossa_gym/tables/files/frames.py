"""pandas tables, and Parquet files by way of them."""

from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from ossa_gym.errors import InputError, require
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.grid import Cell, Codes, Grid, Header, as_cell, as_header
from ossa_gym.tables.limits import check_bytes, check_cells

_MOST_STAMPS = 100_000  # With more distinct times than this, a column is read to the day.


def open_frame(source: str, frame: pd.DataFrame, first_row: int = 0) -> Sheet:
    """Present a pandas table as a sheet whose first columns are its index."""
    names = [as_header(label) for label in _labels(source, frame)]
    levels = [
        frame.index.get_level_values(level)
        for level, name in enumerate(frame.index.names)
        if name is None or as_header(name) not in names
    ]
    headers = [*map(_index_header, levels), *names]

    def read(positions: Sequence[int], numbers: Codes | None) -> Grid:
        rows = np.arange(len(frame), dtype=np.int32) if numbers is None else numbers - first_row
        distinct: dict[Cell, int] = {}
        codes = np.empty((len(rows), len(positions)), np.int32)
        for column, at in enumerate(positions):
            series = levels[at].to_series() if at < len(levels) else frame.iloc[:, at - len(levels)]
            found, values = pd.factorize(
                _comparable(series if numbers is None else series.iloc[rows])
            )
            # pandas gives a missing value the code -1, which picks the blank at the end.
            cells = [*map(as_cell, values.to_numpy() if values.dtype == "f4" else values)]
            cells += [""] if (found < 0).any() else []
            recode = [distinct.setdefault(cell, len(distinct)) for cell in cells]
            codes[:, column] = np.array(recode, np.int32)[found]
        labels = {at: headers[at] for at in positions}
        return Grid(source, labels, rows + first_row, codes, list(distinct))

    return Sheet(source, headers, range(first_row, first_row + len(frame)), read)


def open_parquet(source: str, file: IO[bytes]) -> Sheet:
    """Read a Parquet file, unless its own metadata shows it to be too large."""
    arrow = require("pyarrow", "data", "Reading a Parquet file")
    parquet = require("pyarrow.parquet", "data", "Reading a Parquet file")
    try:
        about = parquet.read_metadata(file)
        groups = [about.row_group(group) for group in range(about.num_row_groups)]
        check_bytes(source, sum(group.total_byte_size for group in groups), " unpacked")
        leaves = range(about.num_columns)
        check_cells(source, sum(group.column(at).num_values for group in groups for at in leaves))
        # Text stays coded, so that a name repeated in every row is held once.
        coded = [about.schema.column(leaf).path for leaf in leaves]
        table = parquet.ParquetFile(file, read_dictionary=coded).read()
        frame = table.to_pandas(integer_object_nulls=True, date_as_object=False)
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source} cannot be read as Parquet ({error}); write it again") from error
    return open_frame(source, frame, first_row=1)


def _labels(source: str, frame: pd.DataFrame) -> "pd.Index[Any]":
    """Return the column labels, without the constant level that `pivot` puts above them."""
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    varied = [level for level in levels if level.nunique() > 1]
    if len(varied) > 1:
        raise InputError(f"{source} has two header rows, as levels of column labels; keep one")
    return varied[0] if varied else levels[-1]


def _index_header(level: "pd.Index[Any]") -> Header:
    if level.name is not None:
        return as_header(level.name)
    return "date (index)" if level.inferred_type in ("datetime64", "date", "period") else ""


def _comparable(series: "pd.Series[Any]") -> "pd.Series[Any]":
    """Make a column cheap and safe to factorise."""
    if isinstance(series.dtype, pd.PeriodDtype):
        by_name = str(series.dtype) in ("period[M]", "period[Q-DEC]")
        return series.astype("string") if by_name else series.dt.start_time.dt.floor("D")
    if series.dtype.kind == "M" and not isinstance(series.dtype, pd.ArrowDtype):
        stamps = pd.DatetimeIndex(series).tz_localize(None)
        return pd.Series(stamps if stamps.nunique() <= _MOST_STAMPS else stamps.floor("D"))
    if series.dtype == object and pd.api.types.infer_dtype(series) not in ("string", "date"):
        # Lists cannot be hashed, True would merge with 1, and so would one instant in two zones.
        return pd.Series([as_cell(value) for value in series], dtype=object)
    return series
