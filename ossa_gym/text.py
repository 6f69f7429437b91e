"""Showing users' text, such as the names of sites and agents, so that it stays plain text."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Two wide spaces, and the two joiners that ordinary Hindi and Persian words contain.
_HARMLESS = "\n\xa0\u3000\u200c\u200d"


def printable(text: str) -> str:
    r"""Spell out control characters, which a terminal would otherwise obey.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    return "".join(c if c.isprintable() or c in _HARMLESS else ascii(c)[1:-1] for c in text)


def shortened(text: str, width: int) -> str:
    """Cut the middle out of a text that is too long, since names often differ at one end.

    >>> shortened("Provincia Autonoma di Trento", 15)
    'Provinc… Trento'
    """
    if len(text) <= width:
        return text
    return f"{text[: width // 2]}…{text[len(text) - (width - 1) // 2 :]}"


def for_spreadsheet(text: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def from_spreadsheet(cell: str) -> str:
    """Undo `for_spreadsheet`."""
    return cell.removeprefix("'") if cell.lstrip("'").startswith(_FORMULA_STARTS) else cell
