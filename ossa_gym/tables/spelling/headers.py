"""What a header says about its column, whatever its case or spacing.

A usual header, such as "Store name", gives its column a role. Other headers may still give a
hint, which only serves to choose among columns whose cells fit the role equally well.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import MAX_SITES
from ossa_gym.tables.grid import Cell, name_key
from ossa_gym.tables.messages import choices, whole_name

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

_HINTS = {
    "time": "pe yearmonth yyyymm yearweek epiweek semana mes mese "
    "monat mois settimana woche semaine dia tag",
    "site": "country countries state county district province provincia geo entity territory city "
    "town municipality jurisdiction shop outlet warehouse depot pharmacy school centre center "
    "orgunit orgunitid orgunitname organisation organization ou loc organisationunitid "
    "organisationunitname organisationunitcode adm1 adm2 adm3 admin1 admin2 pays pais land",
    "demand": "new daily value cases vaccinations administered sold cnt dose dosi dosis "
    "consumption consumed issued dispensed distributed",
    "delivery": "restock restocked delivery deliveries delivered received receipts supply arrivals "
    "arrived shipped",
    "kind": "product item sku article commodity vaccine dose indicator variable metric measure "
    "category family type dept department dataelement dx antigen drug series",
    "label": "id code no number num nbr key index fips iso zip lat latitude long lon lng "
    "longitude population denominator order orden invoice receipt serial ref batch",
    "rate": "per rate ratio pct percent percentage share price cost smoothed average avg mean",
    "running": "cumulative cumul cum cumulated cumule cumulato acumulado acumulados kumulativ "
    "kumuliert running ytd",
    "clock": "hour hours minute weekday dayofweek dow",
}
DHIS2_PERIODS = ("periodid", "periodcode", "periodname", "perioddescription")
"""The four headers under which DHIS2 exports one period, the easiest to read first."""

_DATE_PARTS = {
    "year": "year yr yyyy anno ano annee jahr jaar",
    "quarter": "quarter qtr trimestre quartal",
    "month": "month mon mnth mese mes mois monat maand",
    "week": "week wk epiweek settimana semana semaine woche kw",
    "day": "day date giorno dia jour tag dag",
}
_PART_QUALIFIERS = (
    "number num no nr name of calendar iso mmwr epi report reporting order sale sales"
)
_BOOKKEEPING = (
    "id index row no unnamed0 weekday dayofweek recordid rowid note notes comment comments remark "
    "remarks"
)


def words(header: Cell) -> list[str]:
    """Split a header at spaces, punctuation and camelCase, leaving out what is in brackets."""
    text = re.sub(r"[(\[].*?[)\]]", " ", str(header)[:200])
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", text).casefold())


def squashed(header: Cell) -> str:
    """A header's words run together: "Shipment cost (EUR)" is "shipmentcost"."""
    return "".join(words(header))


@lru_cache(maxsize=MAX_SITES + 1024)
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


def hints_at(header: Cell, meaning: str) -> bool:
    """Whether any word of a header suggests a role, or another of the meanings in `_HINTS`."""
    known = f"{_HINTS[meaning]} {_NOUNS.get(meaning, '')}".split()
    return any(word in known for word in [*words(header), squashed(header)])


@lru_cache(maxsize=1024)
def date_part(header: Cell) -> str | None:
    """Whether a header names the "year", "quarter", "month", "week" or "day" of a date."""
    left = [word for word in words(header) if word not in _PART_QUALIFIERS.split()]
    if len(left) == 2 and "of" in words(header):
        # "Week of year" is a week, but "day of week" is no part of a date.
        left = left[:1] if left in (["week", "year"], ["month", "year"], ["day", "month"]) else []
    names = (part for part, known in _DATE_PARTS.items() if left and left[0] in known.split())
    return next(names, None) if len(left) == 1 else None


def heads_codes(header: Cell) -> bool:
    """Whether a header over numbers is like "item_id" or "dose", and unlike "second dose"."""
    return all(any(hints_at(word, m) for m in ("kind", "label", "site")) for word in words(header))


def is_vague_amount(header: Cell) -> bool:
    """Whether a header such as "Total" may be the demand, but may as well be money."""
    return squashed(header) in ("total", "totale", "value", "amount", "n")


def is_bookkeeping(header: Cell) -> bool:
    """Whether a header names row numbers, weekdays or remarks, which are never sites or demand."""
    return squashed(header) in _BOOKKEEPING.split()


def is_tag(cell: Cell) -> bool:
    """Whether a cell is an HXL tag such as "#loc+name", as humanitarian data has under a header."""
    return isinstance(cell, str) and bool(re.fullmatch(r"#[a-z]\w*(\s*\+\s*\w+)*", cell, re.I))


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
            f"{source} has no column {whole_name(name)}; set {argument(option)} to one of "
            f"{choices(headers)}"
        )
    if len(found) > 1:
        raise InputError(f"{source} has {len(found)} columns named {whole_name(name)}; rename one")
    return found[0]
