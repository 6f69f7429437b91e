"""Other people's data files: where they are kept, and how a missing one is fetched."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ossa_gym.errors import InputError, MissingExtraError, require

RETRIES = 2

TIMEOUTS = (4, 30)
"""The seconds to wait for a connection, and then for each piece of the answer."""

_NOT_PUBLISHED = (403, 404, 410)  # The TLC's kind of server may answer 403 for an absent file.
_PURPOSE = "Downloading data"


@dataclass(frozen=True)
class Source:
    """A published file. A download is kept only if `check` raises nothing and the hash matches."""

    url: str
    check: Callable[[Path], object]
    sha256: str | None = None

    @property
    def name(self) -> str:
        """The file's name in the data folder."""
        return self.url.rpartition("/")[2]


@dataclass(frozen=True)
class DataFile:
    """A file in the data folder. Two are equal only if it did not change in between."""

    path: Path
    url: str
    version: tuple[int, ...]

    @contextmanager
    def reading(self) -> Iterator[Path]:
        """Give the path, and turn a failure to read it into an error with the remedy."""
        try:
            yield self.path
        except (MissingExtraError, MemoryError):
            raise
        except Exception as error:  # Each format's library fails in many ways of its own.
            raise InputError(
                f"{self.path} is damaged or is not the expected file ({error}); delete it so "
                f"that it is downloaded again, or replace it with {self.url}"
            ) from error


class _NotPublishedError(Exception):
    """The server has no such file. Pooch would retry a ValueError."""


def data_folder() -> Path:
    """The folder in OSSA_DATA, or else the user's cache."""
    if chosen := os.environ.get("OSSA_DATA"):
        return Path(chosen).expanduser().absolute()
    return Path(require("pooch", "data", _PURPOSE).os_cache("ossa-gym"))


def fetch(sources: Sequence[Source]) -> tuple[DataFile, ...]:
    """Return each source's file, downloading those that are not in the data folder."""
    folder = data_folder()
    missing = [source for source in sources if not _is_there(folder / source.name)]
    for done, source in enumerate(missing):
        try:
            _download(source, folder)
        except (OSError, ValueError, _NotPublishedError) as error:
            urls = "".join(f"\n  {other.url}" for other in missing[done:])
            raise InputError(
                f"cannot download {source.name}: {_cause(error)}. Try again, or put these files "
                f"in {folder} (or in another folder, and set OSSA_DATA to it):{urls}"
            ) from error
    return tuple(_found(folder / source.name, source.url) for source in sources)


def _is_there(path: Path) -> bool:
    try:
        return path.exists()
    except OSError as error:
        raise InputError(
            f"cannot look in {path.parent} ({error}); set OSSA_DATA to a folder that you can read"
        ) from error


def _found(path: Path, url: str) -> DataFile:
    stat = path.stat()
    return DataFile(path, url, (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))


def _download(source: Source, folder: Path) -> None:
    cache = require("pooch", "data", _PURPOSE).Pooch(
        folder,
        base_url="",
        registry={source.name: source.sha256},
        urls={source.name: source.url},
        retry_if_failed=RETRIES,
    )
    cache.fetch(source.name, downloader=partial(_attempt, source))


def _attempt(source: Source, url: str, scratch: str, cache: object) -> None:
    """Fill pooch's scratch file, which gets its real name only if this returns."""
    pooch, requests, tqdm = (
        require(module, "data", _PURPOSE) for module in ("pooch", "requests", "tqdm")
    )
    # Pooch sets the total, but takes a bar without one for no bar.
    with tqdm.tqdm(desc=source.name, total=1, unit="B", unit_scale=True, leave=False) as bar:
        download = pooch.HTTPDownloader(progressbar=bar, chunk_size=2**16, timeout=TIMEOUTS)
        try:
            download(url, scratch, cache)
        except requests.HTTPError as error:
            if (status := error.response.status_code) in _NOT_PUBLISHED:
                raise _NotPublishedError(
                    f"the server answered {status}, so it may not have been published"
                ) from error
            raise
    try:
        source.check(Path(scratch))
    except MissingExtraError:
        raise
    except Exception as error:
        raise ValueError(f"what arrived is not the whole file ({error})") from error


def _cause(error: Exception) -> str:
    requests = require("requests", "data", _PURPOSE)
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "the server cannot be reached or stopped answering"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the transfer was cut short"
    return str(error).rstrip(".")
