"""Open a path or a pandas table. A file's first bytes tell its format, whatever its suffix."""

import gzip
import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import IO, cast
from zipfile import ZipFile

import pandas as pd

from ossa_gym.errors import InputError, MissingExtraError, argument
from ossa_gym.tables import limits
from ossa_gym.tables.files import sheets, workbooks
from ossa_gym.tables.files.frames import open_frame, open_parquet
from ossa_gym.tables.files.sheets import HEAD_ROWS, Row, Scorer, Sheet
from ossa_gym.tables.files.text_files import TextFile
from ossa_gym.tables.messages import choices, shown
from ossa_gym.tables.options import Source

_ZIP, _GZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".gz")


class Files(ExitStack):
    """The tables of one command. Each is opened once, however many options are tried on it."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, Callable[[], Iterator[Row]]] = {}  # by purpose, from the very top
        self._sheets: dict[tuple[str | None, ...], Sheet] = {}
        self._contents: dict[Path, tuple[str, IO[bytes] | workbooks.Book]] = {}

    def open(
        self, source: Source, purpose: str, score: Scorer, encoding: str | None, tab: str | None
    ) -> Sheet:
        """Open the table of the "demand", the "sites", the "restock" and so on."""
        if not isinstance(source, str | PathLike | pd.DataFrame):
            raise InputError(f"{purpose} is a {type(source).__name__}; give a path or a DataFrame")
        if (key := (purpose, encoding, tab)) in self._sheets:
            return self._sheets[key]
        if isinstance(source, pd.DataFrame):
            _refuse_sheet(f"the {purpose} table", tab)
            sheet = open_frame(f"the {purpose} table (rows from 0)", source)
        else:
            with _reading(path := Path(source).expanduser()):
                sheet = self._open_file(path, purpose, score, encoding, tab)
        return self._sheets.setdefault(key, sheet)

    def _open_file(
        self, path: Path, purpose: str, score: Scorer, encoding: str | None, tab: str | None
    ) -> Sheet:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}; give the path of the {purpose} table")
        limits.check_bytes(str(path), path.stat().st_size)
        source, content = self._contents.get(path) or self._unpacked(
            str(path), self.enter_context(path.open("rb"))
        )
        if isinstance(content, dict):
            self._contents[path] = source, content
            title = workbooks.choose_tab(source, content, purpose, score, tab)
            source += f", sheet {shown(title)}" * (len(content) > 1)
            self.rows[purpose], count = content[title]()
            head = list(islice(self.rows[purpose](), HEAD_ROWS))
            _, index = sheets.find_header(head, score)
            headers = sheets.header_of(source, head, index)
            return sheets.sheet_of(source, self.rows[purpose], count, index, headers)
        _refuse_sheet(source, tab)
        if _start(content) == _PARQUET:
            return open_parquet(source, content)
        text = TextFile(source, content, score, encoding)
        self.callback(text.text.close)
        self.rows[purpose] = text.rows
        return text.sheet()

    def _unpacked(
        self, source: str, file: IO[bytes], depth: int = 0
    ) -> tuple[str, IO[bytes] | workbooks.Book]:
        """The table in a file or an archive, and its name. Sizes are checked before it is read."""
        start = _start(file)
        if start == b"%PDF":
            raise InputError(f"{source} is a PDF; save the table as CSV, TSV, xlsx or Parquet")
        if depth > 2:
            raise InputError(f"{source} is an archive within archives; unpack it")
        if start.startswith(_GZIP):
            inner = cast(IO[bytes], self.enter_context(gzip.GzipFile(fileobj=file)))
            # The size that a gzip file states wraps at 4 GB, so the bytes are counted.
            limits.check_bytes(source, inner.seek(limits.MAX_BYTES + 1), " or more unpacked")
            return self._unpacked(source, inner, depth + 1)
        if start != _ZIP:
            return source, workbooks.open_old_book(file) if start == _OLD_EXCEL else file
        # An archive is read from its end, which a packed stream can only reach slowly.
        archive = ZipFile(file := io.BytesIO(file.read()) if depth else file)
        limits.check_bytes(source, sum(part.file_size for part in archive.infolist()), " unpacked")
        names = [part.filename for part in archive.infolist() if not part.is_dir()]
        if "content.xml" in names or any(name.startswith("xl/workbook") for name in names):
            return source, workbooks.open_zipped_book(source, archive, file)
        names = [name for name in names if not Path(name).name.startswith(".")]
        names = [name for name in names if name.lower().endswith(_TABLES)] or names
        if len(names) != 1:
            raise InputError(
                f"{source} holds {choices(names) or 'nothing'}; unpack it, and give one table"
            )
        inner = self.enter_context(archive.open(names[0]))
        return self._unpacked(f"{source}, file {shown(names[0])}", inner, depth + 1)


@contextmanager
def opened(
    source: Source, purpose: str, score: Scorer, encoding: str | None, sheet: str | None = None
) -> Iterator[Sheet]:
    """Open a single table."""
    with Files() as files:
        yield files.open(source, purpose, score, encoding, sheet)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MissingExtraError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook or archive raises anything from BadZipFile to KeyError.
        raise InputError(
            f"{path} cannot be read as an xlsx workbook or any other table ({error}); if it is "
            "damaged or has a password, save it as plain xlsx or CSV"
        ) from error


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(4)
    file.seek(0)
    return start


def _refuse_sheet(source: str, sheet: str | None) -> None:
    if sheet is not None:
        raise InputError(f"{source} is not a workbook; leave out {argument('sheet')}")
