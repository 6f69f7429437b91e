"""Choosing installed fonts that can draw users' text in a figure."""

import functools
import unicodedata
from contextlib import suppress

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties, fontManager

_OWN_FONT = "DejaVu Sans"  # It comes with matplotlib, and covers Latin, Greek and Cyrillic.

# Older releases of matplotlib set letters one by one from the left. That garbles the scripts that
# join or reorder their letters, such as Arabic and Hindi, even in a font that has them.
_SHAPES_TEXT = matplotlib.__version_info__[:2] >= (3, 11)


def fonts_for(text: str) -> list[str] | None:
    """Return font families that together can draw `text`, or None if no installed ones can.

    Give the list to matplotlib as `fontfamily`. It tries the fonts in order for each character.

    >>> fonts_for("Forlì")
    ['DejaVu Sans']
    """
    if not _SHAPES_TEXT and any(map(_needs_shaping, text)):
        return None
    families, missing = [_OWN_FONT], set(map(ord, text)) - _characters_of(_OWN_FONT)
    while missing:
        best = max(_installed(), key=lambda family: len(missing & _characters_of(family)))
        if not missing & _characters_of(best):
            return None
        families.append(best)
        missing -= _characters_of(best)
    return families


def _needs_shaping(character: str) -> bool:
    from_the_right = unicodedata.bidirectional(character) in ("R", "AL")
    return from_the_right or "\u0900" <= character <= "\u0dff"  # the scripts of South Asia


@functools.cache
def _installed() -> list[str]:
    """The families on this system, with those without serifs first."""
    # matplotlib stores its list of fonts once, and so misses any that were installed since.
    known = {entry.fname for entry in fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    # The "Last Resort" fonts claim every character, and draw each as a box.
    names = {entry.name for entry in fontManager.ttflist}
    usable = (name for name in names if "lastresort" not in name.lower().replace(" ", ""))
    return sorted(usable, key=lambda name: ("Sans" not in name, name))


@functools.cache
def _characters_of(family: str) -> frozenset[int]:
    """The code points in a family's upright font. A font that cannot be used has none."""
    upright = [e for e in fontManager.ttflist if e.name == family and e.style == "normal"]
    if not any(entry.weight in (400, "normal", "regular") for entry in upright):
        return frozenset()
    try:
        properties = FontProperties(family=[family])
        path = fontManager.findfont(properties, fallback_to_default=False, rebuild_if_missing=False)
        font = font_manager.get_font(path)
        return frozenset(font.get_charmap() if font.scalable else ())
    except (OSError, RuntimeError, ValueError):
        return frozenset()
