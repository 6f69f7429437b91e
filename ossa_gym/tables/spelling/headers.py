"""The usual headers of each column, whatever their case or spacing."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.grid import Cell, listed, name_key, shown

_NOUNS = {
    "time": "date day time period week month quarter year step t timestamp datetime timestep "
    "data datum fecha jour giorno",
    "site": "site location store region clinic area facility branch hospital pantry zone "
    "regione standort",
    "demand": "demand quantity qty units count sales doses orders menge quantite quantita cantidad",
}
_ROLES = {noun: role for role, nouns in _NOUNS.items() for noun in nouns.split()}

# "Store name" is a site and "Units sold" is demand, but "Sales tax" and "Lead time" are neither.
_QUALIFIERS = {
    "time": "number no of start starting beginning commencing end ending order sale sales visit "
    "report service transaction calendar iso stamp utc",
    "site": "name id code number no of",
    "demand": "number no of in total sum daily weekly monthly sold demanded requested ordered "
    "needed used given dispensed distributed order unit",
}


def words(header: Cell) -> list[str]:
    """Split a header at spaces, punctuation and camelCase, leaving out what is in brackets."""
    text = re.sub(r"[(\[].*?[)\]]", " ", str(header)[:200])
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", text).casefold())


def squashed(header: Cell) -> str:
    """A header's words run together: "Shipment cost (EUR)" is "shipmentcost"."""
    return "".join(words(header))


@lru_cache(maxsize=1024)
def role_of(header: Cell) -> str | None:
    """Whether a header usually means "time", "site" or "demand"."""
    if role := _ROLES.get(squashed(header)):
        return role
    parts = words(header)
    for role, qualifiers in _QUALIFIERS.items():
        nouns = [word for word in parts if word not in qualifiers.split()]
        if nouns and all(_ROLES.get(noun) == role for noun in nouns):
            return role
        if len(parts) == 1 and any(
            _ROLES.get(parts[0].removeprefix(word).removesuffix(word)) == role
            for word in qualifiers.split()
        ):
            return role
    return None


def matching(headers: Sequence[Cell], name: str) -> list[int]:
    """The positions of the headers that best match a name given in an option."""
    for form in (str, name_key, lambda text: re.sub(r"[\s_-]", "", name_key(text))):
        wanted = form(name)
        if found := [at for at, header in enumerate(headers) if form(header) == wanted]:
            return found
    return []


def named(source: str, headers: Sequence[Cell], name: str, option: str) -> int:
    """The position of the column that an option names."""
    found = matching(headers, name)
    if not found:
        raise InputError(
            f"{source} has no column {shown(name)}; set {argument(option)} to one of "
            f"{listed(filter(None, headers), 20)}"
        )
    if len(found) > 1:
        raise InputError(f"{source} has {len(found)} columns named {shown(name)}; rename one")
    return found[0]
