"""Strict reading of a published CSV file, whose shape is known and whose hash is pinned.

A user's table goes through `ossa_gym.tables`, which has to work out what it means. Here nothing is
guessed, and whatever is unexpected raises an error that `DataFile.reading` turns into a remedy.
"""

import csv
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from ossa_gym.scenarios.downloads import DataFile


def rows(path: Path, columns: Sequence[str], delimiter: str = ",") -> Iterator[list[str]]:
    """The cells of each row in these columns. A file that is cut short is refused."""
    # Only columns that we do not read hold letters beyond ASCII, so their encoding does not matter.
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as text:
        lines = csv.reader(text, delimiter=delimiter, strict=True)
        header = next(lines, [])
        if not set(columns) <= set(header):
            raise ValueError(f"it lacks one of the columns {', '.join(columns)}")
        places, empty = [header.index(column) for column in columns], True
        for cells in filter(None, lines):
            if len(cells) < len(header):
                raise ValueError(f"line {lines.line_num} is cut short")
            empty = False
            yield [cells[place] for place in places]
        if empty:
            raise ValueError("it has no rows")


def count(text: str) -> int:
    """A whole number, which may be written with an exponent.

    >>> count("3e+05"), count("-12")
    (300000, -12)
    """
    if not (value := float(text)).is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)


def doubts(file: DataFile, sha256: str) -> list[str]:
    """A warning if the file in the data folder is not the published one."""
    with file.reading() as path:
        if hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
            return []
    return [
        f"{path} is not the published file, so results may differ from other people's; delete it "
        "to have the published one downloaded."
    ]
