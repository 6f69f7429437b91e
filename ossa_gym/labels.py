"""Labels for users' names in figures: short, each different from the others, and drawable."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping

from ossa_gym.fonts import fonts_for
from ossa_gym.text import printable, shortened

_SEPARATOR = re.compile(r"[\s/\\:,]")
_SHORTEST_CLUE = 5  # A differing part that is shorter, such as "2", keeps the word before it.


class Labels:
    """A label for each of some names, such as those of a study's agents or of its sites.

    A long name is shortened so as to keep the part in which it differs from the others. A name that
    no installed font can draw, or that still looks like another, is labelled with its place in the
    list, as in #3. Show `key` wherever such a figure is shown.

    >>> runs = [f"experiments/sweep/lr{rate}/seed-0/policy" for rate in (0.001, 0.003)]
    >>> labels = Labels(["gpa", *runs], width=16)
    >>> [labels[name] for name in ["gpa", *runs]]
    ['gpa', '…lr0.001…', '…lr0.003…']

    Args:
        width: the most characters in a label. A wide character, as in Chinese, counts as two.
    """

    def __init__(self, names: Iterable[str], width: int = 30) -> None:
        lines = {name: printable(name).replace("\n", " ") for name in names}
        labels = {name: _fitted(line, width) for name, line in lines.items()}
        for group in _lookalikes(labels):
            if any(labels[name] != lines[name] for name in group):
                parts = _differing_parts([lines[name] for name in group], width)
                labels.update(zip(group, parts, strict=True))

        fonts = {name: fonts_for(label) for name, label in labels.items()}
        unclear = {name for group in _lookalikes(labels) for name in group}
        unclear |= {name for name, label in labels.items() if not (fonts[name] and label.strip())}
        mark = "#"
        while any(re.fullmatch(rf"{mark}\d+", label.strip()) for label in labels.values()):
            mark += "#"
        self._labels = {
            name: f"{mark}{place}" if name in unclear else label
            for place, (name, label) in enumerate(labels.items(), start=1)
        }

        needed = [
            family for families in (fonts_for(""), *fonts.values()) for family in families or ()
        ]
        self.fonts = list(dict.fromkeys(needed))
        """The font families to draw the labels with, for matplotlib's `fontfamily`."""

        self.key = {label: name for name, label in self._labels.items() if label != name}
        """The name behind each label that is not the name itself."""

    def __getitem__(self, name: str) -> str:
        return self._labels[name]


def display_width(text: str) -> int:
    """About how many Latin letters would take the same room as `text`."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


def _fitted(text: str, width: int) -> str:
    characters = width
    while display_width(shortened(text, characters)) > width:
        characters -= 1
    return shortened(text, characters)


def _lookalikes(labels: Mapping[str, str]) -> list[list[str]]:
    """The groups of names whose labels a reader could not tell apart."""
    groups = defaultdict(list)
    for name, label in labels.items():
        visible = "".join(c for c in label if unicodedata.category(c) != "Cf")
        groups[" ".join(unicodedata.normalize("NFKC", visible).split())].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _shared_start(texts: list[str]) -> str:
    alike = itertools.takewhile(lambda column: len(set(column)) == 1, zip(*texts, strict=False))
    return "".join(column[0] for column in alike)


def _differing_parts(texts: list[str], width: int) -> list[str]:
    """Drop the start and the end that all the texts share, but keep words whole if they fit."""
    start = _shared_start(texts)
    end = _shared_start([text[len(start) :][::-1] for text in texts])[::-1]
    room = max(0, width - 2 - max(map(len, texts)) + len(start) + len(end))
    *words, unfinished = _SEPARATOR.split(start)
    before = len(unfinished)
    if words and before + width - 2 - room < _SHORTEST_CLUE:
        before += len(words[-1]) + 1
    before = min(before, room)
    after = min(len(_SEPARATOR.split(end)[0]), room - before)
    first, dropped = len(start) - before, len(end) - after
    return [
        _fitted("…" * (first > 0) + text[first : len(text) - dropped] + "…" * (dropped > 0), width)
        for text in texts
    ]
