"""Open a path or a pandas table. A file's first bytes tell its format, whatever its suffix."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path

import pandas as pd

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.files.frames import open_frame, open_parquet
from ossa_gym.tables.files.sheets import Scorer, Sheet
from ossa_gym.tables.files.text_files import open_text
from ossa_gym.tables.files.workbooks import open_workbook
from ossa_gym.tables.limits import check_bytes
from ossa_gym.tables.options import Source

_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; save the table as CSV, TSV, xlsx or Parquet",
}


@contextmanager
def opened(
    source: Source, purpose: str, score: Scorer, encoding: str | None, sheet: str | None = None
) -> Iterator[Sheet]:
    """Open the table of the "demand", the "sites", the "restock" or the "forecast"."""
    if isinstance(source, pd.DataFrame):
        _refuse_sheet(f"the {purpose} table", sheet)
        yield open_frame(f"the {purpose} table (rows from 0)", source)
        return
    if not isinstance(source, str | PathLike):
        raise InputError(f"{purpose} is a {type(source).__name__}; give a path or a DataFrame")
    path = Path(source).expanduser()
    try:
        with ExitStack() as stack:
            start = _first_bytes(path, purpose)
            if start == _ZIP:
                yield open_workbook(path, purpose, score, sheet, stack)
                return
            _refuse_sheet(str(path), sheet)
            yield (
                open_parquet(path) if start == _PARQUET else open_text(path, score, encoding, stack)
            )
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}); check the path of the {purpose} table"
        ) from error


def _first_bytes(path: Path, purpose: str) -> bytes:
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}; give the path of the {purpose} table")
    check_bytes(str(path), path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(4)
    for mark, problem in _UNREAD.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {problem}")
    return start


def _refuse_sheet(source: str, sheet: str | None) -> None:
    if sheet is not None:
        raise InputError(f"{source} is not a workbook; leave out {argument('sheet')}")
