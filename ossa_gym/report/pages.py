"""report.html: one page that needs no network, and the figure files beside it."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ossa_gym.files import write_whole
from ossa_gym.report import figures
from ossa_gym.report.comparison import in_words
from ossa_gym.report.demand_figure import demand_figure
from ossa_gym.report.plotting import house_style, render, save
from ossa_gym.scenarios.base import Table
from ossa_gym.study.plan import Study
from ossa_gym.study.runner import Outcome

_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("ossa_gym.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_report(
    folder: Path,
    study: Study,
    outcome: Outcome,
    summary: pd.DataFrame,
    record: dict[str, Any],
    notes: list[str],
) -> None:
    """Draw the figures, and write them as files and into the page."""
    with house_style():
        drawn = {
            "ratio": figures.ratio_figure(outcome.episodes),
            "costs": figures.costs_figure(summary),
            "service": figures.service_figure(outcome.service, list(summary["agent"])),
            "exhaustion": figures.exhaustion_figure(outcome.episodes),
        }
        for name, figure in drawn.items():
            save(figure, folder / name)
        images = {name: embedded(figure) for name, figure in drawn.items()}
        if isinstance(table := study.design.scenario, Table):
            demand = table.instance.demand, table.instance.site_names, table.period
            images["demand"] = embedded(demand_figure(*demand))
    write_page(
        folder,
        "report.html",
        title=str(study.design.scenario),
        design=study.design,
        runs=max(study.runs.values()),
        exact=study.exact_opt,
        rows=in_words(summary),
        notes=notes,
        failures=[failure.message for failure in outcome.failures.values()],
        images=images,
        record=record,
    )


def write_page(folder: Path, template: str, **values: Any) -> None:
    """Fill a template, with all text escaped, and write it as report.html."""
    write_whole(folder / "report.html", _PAGES.get_template(template).render(values))


def embedded(figure: Figure) -> str:
    """A figure as a data URL. Call it inside `house_style`."""
    return f"data:image/svg+xml;base64,{base64.b64encode(render(figure, 'svg')).decode()}"
