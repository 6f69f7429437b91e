"""Write a sites table for the user to fill in."""

import csv
import io
from collections.abc import Sequence
from itertools import zip_longest
from os import PathLike
from pathlib import Path

from ossa_gym.errors import InputError, argument
from ossa_gym.text import for_spreadsheet

_NOT_TEXT = (".xlsx", ".xls", ".ods", ".parquet")


def check_destination(destination: object) -> Path:
    """Return the path to write to, unless it is taken or does not suit a text file."""
    option = argument("write_sites")
    if not isinstance(destination, str | PathLike) or not Path(destination).name:
        raise InputError(f"{option} is {destination!r}; give the path of a file, such as sites.csv")
    path = Path(destination).expanduser()
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} already exists, and {option} replaces nothing; choose a new name")
    if path.suffix.lower() in _NOT_TEXT:
        raise InputError(
            f"{option} writes CSV, which spreadsheets open; name the file {path.stem}.csv"
        )
    return path


def write_template(path: Path, names: Sequence[str], largest: Sequence[int]) -> None:
    """Write each site's name and largest demand, beside blanks for its cost and capacity.

    The largest demand is a guide to the capacity, and is not read back. As a `demand_bound` it
    would go stale with any other period or option.
    """
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if path.suffix == ".tsv" else ",", lineterminator="\n")
    writer.writerow(["site", "shipment_cost", "capacity", "largest_demand"])
    writer.writerows(zip_longest(map(for_spreadsheet, names), (), (), largest))
    # Excel needs a byte-order mark to show accents.
    content = text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}); give {argument('write_sites')} another "
            "path"
        ) from error
