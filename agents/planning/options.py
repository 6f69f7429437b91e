"""What a user can state about the reports. It does not import pandas, so `--help` is quick."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ossa_gym.tables import options as tables
from ossa_gym.tables.options import Help

DEFAULT_AGENT = "pathwise-clinics"

COLUMNS = {
    "used": "the units given out in the period",
    "stock": "the units left at the period's end",
    "product": "the products' names; each product is planned apart",
    "on_the_road": "the units that were shipped and have not yet arrived",
    "stockout_days": "the days without stock",
    "received": "the units received in the period, which serve to check the stock",
    "adjustment": "other changes of the stock, with losses as negative numbers",
}
"""The columns that reports have beside their time and site."""

_SHARED = (
    "time_column", "site_column", "start", "end", "where", "leave_out", "only_listed", "rename",
    "missing", "date_order", "step_length", "decimal", "encoding", "sheet", "restock_column",
)  # fmt: skip

HELP: dict[str, Help] = {
    **{f"{role}_column": Help(f"the column of {what}", "COLUMN") for role, what in COLUMNS.items()},
    **{name: tables.HELP[name] for name in _SHARED},
    "sheet": Help("the sheet of the reports' workbook, where several could hold them", "NAME"),
}


@dataclass(frozen=True)
class Reading:
    """How to read the user's tables."""

    columns: dict[str, str]  # the headers that the user has named, by role
    shared: tables.Options  # the options that a demand table takes too


def checked(given: Mapping[str, Any]) -> Reading:
    """Check the options. None means that one is not given."""
    if unknown := [name for name in given if name not in HELP]:
        raise TypeError(
            f"plan() got an unexpected keyword argument {unknown[0]!r}; its options for reading "
            f"are {', '.join(HELP)}"
        )
    stated = {name: value for name, value in given.items() if value is not None}
    columns = {
        name.removesuffix("_column"): str(stated.pop(name))
        for name in list(stated)
        if name.endswith("_column")
    }
    return Reading(columns, tables.checked(stated))
