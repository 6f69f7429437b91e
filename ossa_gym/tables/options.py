"""The one list of what a user can state about their tables.

The signature and help of `read_table` and the flags of both commands are made from this list.
It does not import pandas, so that `--help` answers at once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, Union, cast, get_args

from ossa_gym.errors import InputError, argument, flag, number, one_of
from ossa_gym.model.limits import MAX_COST

if TYPE_CHECKING:
    import pandas as pd

Source = Union[str, PathLike[str], "pd.DataFrame"]
Moment = str | date | int

ORDERS = ("dmy", "mdy", "ymd")
STEP_LENGTHS = ("day", "week", "month")
MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Help:
    """What an option means, and how a command line spells its value."""

    text: str
    metavar: str | None = None
    kind: Literal["text", "number", "switch", "texts", "pairs"] = "text"
    choices: tuple[str, ...] = ()


class Options(TypedDict, total=False):
    """The keyword arguments of `read_table`. None means that an option is not given."""

    time_column: Annotated[str | None, Help("the column of dates or step numbers", "COLUMN")]
    site_column: Annotated[str | None, Help("the column of the sites' names", "COLUMN")]
    demand_column: Annotated[str | None, Help("the column of units demanded", "COLUMN")]
    start: Annotated[
        Moment | None, Help("the first day (YYYY-MM-DD) or step number to use", "DATE")
    ]
    end: Annotated[Moment | None, Help("the last day (YYYY-MM-DD) or step number to use", "DATE")]
    where: Annotated[
        Mapping[str, object] | None,
        Help(
            "keep only the rows with this value in this column, such as one product; several "
            "values of one column are all kept",
            "COLUMN=VALUE",
            "pairs",
        ),
    ]
    add_up: Annotated[
        bool | None, Help("rows of one time and site are meant to be added", kind="switch")
    ]
    absent: Annotated[
        str | None, Help("a site without a row or a number had no demand", choices=("zero",))
    ]
    rename: Annotated[
        Mapping[Any, Any] | None, Help("two spellings are one site", "OLD=NEW", "pairs")
    ]
    leave_out: Annotated[
        str | Sequence[str | int] | None,
        Help("sites to drop, such as a row for the whole country", "SITE", "texts"),
    ]
    only_listed: Annotated[
        bool | None, Help("drop every site that the sites table lacks", kind="switch")
    ]
    cumulative: Annotated[
        bool | None,
        Help(
            "whether the values are running totals, whose differences are the demand; saying "
            "that they are not silences the warning",
            kind="switch",
        ),
    ]
    negative: Annotated[
        str | None,
        Help(
            "a negative demand, or a fall in a running total, counts as zero; carry also takes "
            "it off the following steps",
            choices=("zero", "carry"),
        ),
    ]
    round: Annotated[
        bool | None,
        Help("round each site's running total, so that fractions add up", kind="switch"),
    ]
    missing: Annotated[
        str | Sequence[str] | None,
        Help(
            "texts that stand for a missing number, such as NA, to read as blank", "TEXT", "texts"
        ),
    ]
    penalty: Annotated[
        float | None,
        Help(
            "the cost of a unit of unmet demand (default: just above the largest "
            "shipment_cost / capacity)",
            "P",
            "number",
        ),
    ]
    restock: Annotated[
        Source | None, Help("deliveries to the hub: a table of time and quantity", "FILE")
    ]
    restock_column: Annotated[
        str | None, Help("the restock table's column of units delivered", "COLUMN")
    ]
    forecast: Annotated[
        Source | None,
        Help("LA-GPA's advice: a table of each site's predicted total over the period", "FILE"),
    ]
    forecast_supply: Annotated[
        float | None, Help("LA-GPA's advice: the predicted supply", "N", "number")
    ]
    date_order: Annotated[
        str | None,
        Help("the order of day, month and year, where the dates do not show it", choices=ORDERS),
    ]
    step_length: Annotated[
        str | None,
        Help("the length of a step, in place of what the dates suggest", choices=STEP_LENGTHS),
    ]
    decimal: Annotated[
        str | None,
        Help("the decimal mark, point or comma, where the numbers do not show it", "{point,comma}"),
    ]
    encoding: Annotated[
        str | None,
        Help("the code page of text files that are not Unicode (default: Windows-1252)", "NAME"),
    ]
    sheet: Annotated[
        str | None, Help("the sheet of the demand workbook, where several could hold it", "NAME")
    ]
    write_sites: Annotated[
        str | PathLike[str] | None,
        Help(
            "write a sites table to fill in, with each site's name and largest demand, and stop",
            "FILE",
        ),
    ]


TYPES: dict[str, Any] = {name: get_args(hint)[0] for name, hint in Options.__annotations__.items()}
HELP: dict[str, Help] = {name: get_args(hint)[1] for name, hint in Options.__annotations__.items()}

_PAIRS = {
    "where": ("columns with their values", {"product": "syringe"}),
    "rename": ("old names with their new ones", {"St Mary": "St. Mary"}),
}
_GOES_WITH = {
    "forecast": "forecast_supply",
    "forecast_supply": "forecast",
    "restock_column": "restock",
}


def checked(given: Mapping[str, Any]) -> Options:
    """Check the options, and return those that are given, with each list as a list."""
    if unknown := [name for name in given if name not in HELP]:
        raise TypeError(
            f"read_table() got an unexpected keyword argument {unknown[0]!r}; its options are "
            f"{', '.join(HELP)}"
        )
    options = {name: _checked(name, value) for name, value in given.items() if value is not None}
    for name, partner in _GOES_WITH.items():
        if name in options and partner not in options:
            raise InputError(f"{argument(name)} needs {argument(partner)}; give both or neither")
    return cast(Options, options)


def texts(options: Options, name: Literal["leave_out", "missing"]) -> list[Any]:
    """The items of an option that takes several."""
    return list(options.get(name) or ())


def conditions(options: Options) -> dict[str, list[Any]]:
    """The values that `where` keeps, by the name of their column."""
    return {str(name): _items(value) for name, value in (options.get("where") or {}).items()}


def _checked(name: str, value: Any) -> Any:
    about = HELP[name]
    if name == "decimal":
        return one_of(name, next((key for key in MARKS if MARKS[key] == value), value), MARKS)
    if name == "encoding":
        _check_encoding(value)
    if name.endswith("_column"):
        return str(value)
    if about.choices:
        return one_of(name, value, about.choices)
    if about.kind == "switch":
        return flag(name, value)
    if about.kind == "number":
        number(name, value, high=MAX_COST)
    if about.kind == "pairs" and not isinstance(value, Mapping):
        what, example = _PAIRS[name]
        raise InputError(
            f"{argument(name)} is {value!r}; give {what}, as in {argument(name, example)}"
        )
    return _items(value) if about.kind == "texts" else value


def _items(value: Any) -> list[Any]:
    several = hasattr(value, "__iter__") and not isinstance(value, str | bytes)
    return list(value) if several else [value]


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{argument('encoding')} is {encoding!r}, which is unknown; use a name such as cp1250"
        ) from None
