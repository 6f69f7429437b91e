"""Writing report.html, which needs no network, and the figure files beside it."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ossa_gym.files import write_whole
from ossa_gym.labels import Labels
from ossa_gym.report import figures, wording
from ossa_gym.report.demand_figure import site_labels, table_figure
from ossa_gym.report.plotting import house_style, render, save
from ossa_gym.report.setting import Setting, unserved_sites
from ossa_gym.report.share_figures import SHARES, share_bars, share_curves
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
    """Draw a study's figures, save them as files, and write the page that holds them."""
    design, rows = study.design, wording.in_words(summary)
    scenario, named_sites = design.scenario, wording.has_named_sites(design)
    agents = Labels(outcome.episodes["agent"].unique())
    names = scenario.site_names if named_sites else None
    sites = site_labels(names or outcome.service["site"].unique())
    setting, shares = Setting.of(study), wording.shares_in_words(summary)
    restocked = setting.conditions.restocked
    with house_style():
        drawn = {
            "ratio": figures.ratio_figure(outcome.episodes, agents),
            "costs": figures.costs_figure(summary, agents),
            "service": figures.service_figure(
                outcome.service, list(summary["agent"]), agents, sites
            ),
            "exhaustion": figures.exhaustion_figure(outcome.episodes, agents, restocked),
        }
        for name, figure in drawn.items():
            save(figure, folder / name)
        images = {name: embedded(figure) for name, figure in drawn.items()}
        if isinstance(scenario, Table):
            images["demand"] = embedded(table_figure(scenario))
        for column in SHARES if shares and setting.lost_demand_is_the_main_cost else ():
            images[column] = embedded(share_bars(wording.by_share_met(summary), column, agents))
            if len(design.levels) > 1:
                images[f"{column}_by_rho"] = embedded(
                    share_curves(outcome.episodes, column, agents)
                )
    write_page(
        folder,
        "report.html",
        title=str(scenario),
        design=design,
        setting=setting,
        unserved=unserved_sites(study, setting, summary),
        shares=shares,
        shares_met=wording.SHARES_MET,
        runs=max(study.runs.values()),
        exact=study.exact_opt,
        rows=rows,
        searched=wording.was_searched(rows),
        several_seeds=wording.SEVERAL_SEEDS * wording.has_several_seeds(summary),
        lower_bound=wording.LOWER_BOUND,
        above_the_bound=wording.ABOVE_THE_BOUND,
        lowest_share=wording.lowest_share_in_words(design),
        named_sites=named_sites,
        agent_labels=agents,
        site_labels=sites,
        notes=notes,
        failures=[failure.message for failure in outcome.failures.values()],
        images=images,
        record=record,
    )


def write_page(folder: Path, template: str, **values: Any) -> None:
    """Fill a template and write it as report.html. All text in the values is escaped."""
    write_whole(folder / "report.html", _PAGES.get_template(template).render(values))


def embedded(figure: Figure) -> str:
    """Return a figure as a data URL, which a page can hold. Call this inside `house_style`."""
    return f"data:image/svg+xml;base64,{base64.b64encode(render(figure, 'svg')).decode()}"
