"""The style that all figures share, and helpers to draw and save them."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ossa_gym.files import write_whole

# Okabe and Ito's colours, which colour-blind readers can tell apart, without the faint yellow.
COLORS = ("#000000", "#E69F00", "#56B4E9", "#009E73", "#0072B2", "#D55E00", "#CC79A7", "#808080")
_MARKERS = "os^Dv<>PXp*"
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 2, 1, 2)), (0, (3, 3)))
_SIZES = (4.0, 9.5, 7.5, 5.0, 7.0)
_STYLE = {
    "text.parse_math": False,  # Names are users' text, in which $ is a dollar.
    "text.usetex": False,
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",
    "svg.hashsalt": "ossa-gym",
    "pdf.fonttype": 42,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the shared style. A figure must be both made and saved inside this context."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        yield


def look(index: int) -> dict[str, Any]:
    """Return the colour, dashes and marker for a figure's curve number `index`.

    The markers are hollow and differ in size, so all stay visible where curves coincide.
    """
    return {
        "color": COLORS[index % len(COLORS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.4,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": _SIZES[index % len(_SIZES)],
        "markerfacecolor": "none" if index else COLORS[0],
        "zorder": 2 if index else 3,
    }


def draw_curve(
    axes: Axes, curve: pd.DataFrame, label: str, style: dict[str, Any], shade: float = 0.15
) -> None:
    """Draw the column `mean` against the index, and a band from `low` to `high` if they exist."""
    curve = curve.replace(np.inf, np.nan)
    # The space keeps matplotlib from hiding a label that starts with an underscore.
    axes.plot(curve.index, curve["mean"], label=f" {label}", **style)
    if "low" in curve:
        band = curve["low"], curve["high"]
        axes.fill_between(curve.index, *band, color=style["color"], alpha=shade, linewidth=0)


def legend_below(figure: Figure, axes: Axes, columns: int, fonts: Sequence[str] = ()) -> None:
    """Put the legend under the plot, where it hides nothing."""
    font = {"family": list(fonts), "size": _STYLE["legend.fontsize"]} if fonts else None
    entries = axes.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=columns, prop=font)


def render(figure: Figure, kind: str) -> bytes:
    """Return the bytes of a png, svg or pdf file. They hold no date, so they can be compared."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=150, metadata=undated)
    return buffer.getvalue()


def save(figure: Figure, stem: Path, kinds: Sequence[str] = ("png",)) -> None:
    """Write a figure once for each kind of file, as `stem.png` and so on."""
    for kind in kinds:
        write_whole(stem.with_name(f"{stem.name}.{kind}"), render(figure, kind))
