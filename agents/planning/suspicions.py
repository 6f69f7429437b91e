"""Signs that a plan rests on a misreading. Each names the option that settles it."""

from collections.abc import Iterator

import numpy as np

from agents.planning.options import Reading
from agents.planning.reports import ProductReports, Reports
from agents.planning.result import ProductPlan
from agents.planning.situation import SILENT_PERIODS
from ossa_gym.errors import argument
from ossa_gym.model.types import Flags
from ossa_gym.tables.arrays.respellings import suspect_respelling
from ossa_gym.tables.cells.filters import new_names
from ossa_gym.tables.messages import counted, whole_name
from ossa_gym.tables.spelling.names import SiteNames

_LARGE_SHARE, _LEAST_LARGE_SHARE = 0.25, 0.05
_TIMES_EQUAL_SHARE, _TIMES_THE_NEXT = 10, 3
_DAYS_A_YEAR = range(360, 372)
_CLOSE = 0.05


def about_reports(reports: Reports, plans: list[ProductPlan]) -> Iterator[str]:
    """What is suspect about the table as a whole."""
    figures, periods = reports.figures, reports.periods
    if periods.days_assumed and (figures.get("stockout_days", np.zeros(1)) > 0).any():
        yield (
            f"{reports.source} gives days out of stock, but does not show how long a period is. "
            f"It is taken as {periods.days[0]:g} days; say so, or give another length, with "
            f"{argument('period_days')}"
        )
    if "on_the_road" not in figures and any(one.terms.lead_time.any() for one in plans):
        yield (
            f"shipments take time to arrive, but {reports.source} does not say what is on the "
            f"road, so nothing is taken to be; add that column, or name it with "
            f"{argument('on_the_road_column')}"
        )
    steps = np.flatnonzero(np.bincount(reports.step))
    if len(gaps := np.diff(steps)) and gaps.max() > SILENT_PERIODS:
        before, after = (periods.names[step] for step in steps[gaps.argmax() :][:2])
        yield (
            f"{reports.source} has no report between {before} and {after}. If one of these dates "
            f"is mistyped, correct it, or leave it out with {argument('start')} or "
            f"{argument('end')}"
        )
    if (wrap := _wraps_after(reports)) is not None:
        yield (
            f"the rows of {reports.source} go from {periods.names[-1]} on to {periods.names[0]}, "
            f"and end with {periods.names[wrap]}. {periods.names[-1].capitalize()} is taken as the "
            "latest period. If the reports run over a New Year, give each its calendar year"
        )
    latest = max(one.periods.last for one in plans)
    for one in (one for one in plans if one.periods.last < latest):
        yield (
            f"no site has reported {whole_name(one.product)} for {periods.names[latest]}. It is "
            f"planned from its own latest reports, those of {one.periods.names[-1]}, so check "
            "that those stocks still hold before you ship it"
        )


def about_product(reports: ProductReports, plan: ProductPlan, reading: Reading) -> Iterator[str]:
    """What is suspect about one product's reports and shipments."""
    of = "" if plan.product is None else f" of {whole_name(plan.product)}"
    filed, when = reports.filed.sum(axis=1), reports.periods.names
    usual = filed[:-1][filed[:-1] > 0][-3:].max(initial=0)
    if 2 * filed[-1] < usual or not plan.situation.reporting.any():
        yield (
            f"{when[-1]} is taken as the latest period, but it has only "
            f"{counted(int(filed[-1]), 'report')}{of}, where earlier ones have {usual:,}. If a "
            f"date is mistyped, correct it; to plan from an earlier period, use {argument('end')}"
        )
    names = SiteNames("", plan.sites, renamed=new_names(reading.shared))
    if (respelled := suspect_respelling(names, reports.filed, expected=True)) is not None:
        yield respelled
    if (total := _likely_total(reports)) is not None:
        yield (
            f"the use{of} at {whole_name(plan.sites[total])} is about the sum of the other sites'. "
            f"If it is a total, or a store that supplies them, drop it with "
            f"{argument('leave_out', [plan.sites[total]])}"
        )
    ship = plan.shares.ship
    for site in np.flatnonzero(_large_and_doubtful(plan)).tolist():
        yield (
            f"{whole_name(plan.sites[site])} gets {ship[site]:,} of the hub's {plan.hub_stock:,}"
            f"{of}, and needs a check. {plan.notes[site].removesuffix('.')}"
        )
    if plan.shares.cut.any():
        yield (
            f"the agent asked for more{of} than the hub holds. As in the simulator, the sites were "
            f"served cheapest first and then by name, and {int(plan.shares.cut.sum()):,} came too "
            f"late; {argument('agent', 'fair-share')} would spread the shortage"
        )


def _wraps_after(reports: Reports) -> int | None:
    """The period with which the rows end, if they list one year's periods from its middle on."""
    steps, first_rows = np.unique(reports.step, return_index=True)
    in_rows = steps[np.argsort(first_rows)]
    is_year = len(steps) > 3 and round(reports.periods.days.sum()) in _DAYS_A_YEAR
    wraps = np.count_nonzero(np.diff(in_rows) < 0) == 1 and in_rows[-1] < in_rows[0]
    return int(in_rows[-1]) if is_year and wraps else None


def _large_and_doubtful(plan: ProductPlan) -> Flags:
    """Flag a large shipment that needs a check, and a dominant one that has any note at all."""
    ship, sites = plan.shares.ship, len(plan.sites)
    share = np.clip(_TIMES_EQUAL_SHARE / sites, _LEAST_LARGE_SHARE, _LARGE_SHARE)
    most = 2 * ship > max(plan.shipped, 1)
    large = most | (ship > share * plan.hub_stock)
    dominant = most & (sites > 3) & (ship > _TIMES_THE_NEXT * np.sort(ship)[-min(sites, 2)])
    return np.asarray((large & plan.to_check) | (dominant & (np.array(plan.notes) != "")))


def _likely_total(reports: ProductReports) -> int | None:
    """The site whose use and stock are the sum of at least three others' in every period."""
    site = int(np.nansum(reports.used, axis=0).argmax())
    for figures in (reports.used, reports.stock):
        own = figures[:, site]
        rest = (np.nansum(figures, axis=1) - own)[~np.isnan(own)]
        if (np.abs(own[~np.isnan(own)] - rest) > _CLOSE * np.abs(rest)).any():
            return None
    return site if np.count_nonzero(np.nansum(reports.used, axis=0)) > 3 else None
