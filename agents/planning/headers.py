"""The usual headers of stock reports, and which column of a table plays which role."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from agents.planning.options import COLUMNS
from ossa_gym.errors import InputError, argument
from ossa_gym.tables.grid import Cell, Header
from ossa_gym.tables.messages import choices
from ossa_gym.tables.spelling.headers import matching, named, role_of, words

# For each role, the names that surely mean it, and then those that do if no such column is there.
# A header matches if it has a name's words, in any order, and otherwise only fillers.
_NAMES = {
    "used": (
        "used, use, usage, dispensed, consumed, consumption, distributed, given out, "
        "consommation, consommee, distribuee, distribue, utilisee, dispensee, consumo",
        "issued, issues, sold, sales, served, administered, given, demand, sorties",
    ),
    "stock": (
        "stock end, closing, closing balance, closing inventory, ending balance, end balance, "
        "ending inventory, ending stock, on hand, in hand, balance on hand, soh, closing soh, "
        "stock final, stock disponible, solde final",
        "stock, balance, inventory, remaining, left, physical count, stock level, current stock, "
        "available, solde, saldo, existencia",
    ),
    "product": (
        "product, item, commodity, orderable, sku, medicine, drug, produit, producto, produto",
        "article, vaccine, antigen, material",
    ),
    "on_the_road": ("on road, transit, on way, en route, en transit", "pipeline"),
    "stockout_days": (
        "stockout days, stockedout days, stock out days, stocked out days, days without stock, "
        "oos days, jours rupture",
        "",
    ),
    "received": ("received, receipts, recue, recu", "delivered, entrees"),
    "adjustment": (
        "adjustment, adjustments, adjusted, losses adjustments, loss adjustment, ajustement, "
        "ajustements, pertes ajustements",
        "",
    ),
}
_FILLERS = (
    "total quantity quantities qty units unit doses packs number no amount stock of in the at this "
    "and during to period month monthly week weekly reported actual clients patients users "
    "quantite nombre de et"
)
_PRODUCT_FILLERS = "name code id full description number no of nom"
_OTHER_FIGURE = re.compile(
    "opening|initial|beginning|start|average|avg|mean|months|weeks|value|max|min|cumulative|ytd"
)
_FACILITY = "site facility clinic store hospital branch pantry pharmacy outlet"


@lru_cache(maxsize=4096)
def rank(header: Cell, role: str) -> int:
    """2 if a header surely means a role, 1 if it may, and 0 if it does not."""
    # What stands in brackets is mostly a unit, but "Stock (opening)" is no closing stock.
    everything = words(re.sub(r"[()\[\]]", " ", str(header)))
    if any(map(_OTHER_FIGURE.fullmatch, everything)):
        return 0
    fillers = set((_PRODUCT_FILLERS if role == "product" else _FILLERS).split())
    for grade, names in zip((2, 1), _NAMES[role], strict=True):
        for name in filter(None, map(str.split, names.split(","))):
            for found in (everything, words(header)):
                if set(name) <= set(found) <= {*name, *fillers} or _run_together(found, name, role):
                    return grade
    return 0


def best_for(headers: Sequence[Header], role: str, among: Collection[int]) -> list[int]:
    """The columns whose headers fit a role best, if any fit."""
    grades = {at: rank(headers[at], role) for at in among}
    best = max(grades.values(), default=0)
    return [at for at, grade in grades.items() if grade == best > 0]


def report_score(row: Sequence[Cell], stated: dict[str, str]) -> float:
    """How much of the reports' header a row shows, from 0 to 1."""
    texts = [cell for cell in row if isinstance(cell, str) and cell]
    roles = {role for role in ("used", "stock") if any(rank(cell, role) for cell in texts)}
    roles |= {role for role, name in stated.items() if matching(row, name)}
    roles |= {role for cell in texts if (role := role_of(cell))}
    figures, places = len(roles & {"used", "stock"}), len(roles & {"time", "site"})
    return 1 if figures == 2 and len(texts) >= 3 else 0.3 * figures + 0.15 * places


def find_columns(
    source: str, headers: Sequence[Header], stated: dict[str, str]
) -> dict[str, list[int]]:
    """The columns for each role that is stated or has a usual header.

    Only "product" may have several, such as a code and a name.
    """
    found = {
        role: [named(source, headers, name, f"{role}_column")]
        for role, name in stated.items()
        if role != "restock"
    }
    taken = {at for (at,) in found.values()}
    if len(taken) < len(found):
        raise InputError(f"{source}: two options name one column; change one of them")
    for role in (role for role in COLUMNS if role not in found):
        fitting = best_for(headers, role, [at for at in range(len(headers)) if at not in taken])
        option = argument(f"{role}_column")
        if len(fitting) > 1 and role != "product":
            raise InputError(
                f"{source}: the columns {choices(headers[at] for at in fitting)} could each be "
                f"{COLUMNS[role]}; choose one with {option}"
            )
        if fitting:
            found[role] = fitting
            taken.update(fitting)
        elif role in ("used", "stock"):
            raise InputError(
                f"{source} has no column for {COLUMNS[role]}, among {choices(headers)}; name it "
                f"with {option}"
            )
    return found


def facility_columns(headers: Sequence[Header], among: Collection[int]) -> list[int]:
    """The columns that name single facilities, unlike the district or region beside them."""
    plain = {*_FACILITY.split(), "health", "name", "code", "id", "number", "no"}
    return [
        at
        for at in among
        if set(found := words(headers[at])) <= plain and set(found) & set(_FACILITY.split())
    ]


def _run_together(found: list[str], name: list[str], role: str) -> bool:
    """Whether a header is a name without its spaces, as databases export TOTALSTOCKOUTDAYS."""
    if len(found) != 1 or name[0] not in found[0]:
        return False
    fillers = "|".join((_PRODUCT_FILLERS if role == "product" else _FILLERS).split())
    return bool(re.fullmatch(f"(?:{fillers})*{'(?:the|of)?'.join(name)}(?:{fillers})*", found[0]))
