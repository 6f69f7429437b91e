"""plan.html, which needs no network, and can be read and printed without its script."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2

from agents.planning import wording
from agents.planning.reasons import amount
from agents.planning.result import Plan, ProductPlan, as_text

_FULL_BAR = 6  # periods of stock
_MANY_ROWS = 3000  # From here on, the browser lays out a product only when it comes into view.

_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("agents.planning"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PAGES.filters |= {"units": "{:,}".format, "share": "{:.1%}".format, "text": as_text}


def write_page(
    plan: Plan, path: Path, warnings: list[str], description: str, record: dict[str, Any]
) -> None:
    """Write the page. All text is escaped."""
    stream = _PAGES.get_template("plan.html").generate(
        plan=plan,
        totals=plan.summary.to_dict("records"),
        named=plan.products[0].product is not None,
        noun=plan.products[0].periods.noun,
        latest=max(plan.products, key=lambda one: one.periods.last).periods.names[-1],
        has_road=any(one.situation.on_the_road.any() for one in plan.products),
        is_long=len(plan.shipments) > _MANY_ROWS,
        rows_of=_rows,
        advice=wording.ADVICE,
        verdict=None if plan.backtest is None else wording.verdict(plan),
        mean_shares=wording.mean_shares(plan),
        warnings=warnings,
        description=description,
        record=record,
    )
    with path.open("w", encoding="utf-8") as file:
        file.writelines(stream)


def _rows(one: ProductPlan) -> Iterator[tuple[Any, ...]]:
    situation = one.situation
    columns = (
        one.shares.ship, situation.stock_now, situation.on_the_road, situation.expected_use,
        one.periods_before, one.periods_after, one.max_min, one.runs_out, one.to_check,
        situation.estimated, situation.missed < 0, one.periods_before < one.terms.lead_time,
    )  # fmt: skip
    rows = zip(*(column.tolist() for column in columns), strict=True)
    for site, why, note, row in zip(one.sites, one.why, one.notes, rows, strict=True):
        ship, stock, road, use, before, after, asked, out, check, estimated, unknown, early = row
        runs_out = out and "Likely to run out" + " before this arrives" * (early and ship > 0)
        stock = "–" if unknown else f"{'about ' * estimated}{stock:,}"
        figures = f"{ship:,}", stock, f"{road:,}", amount(use), _periods(before), _periods(after)
        bar = [0 if math.isnan(p) else round(100 * min(p / _FULL_BAR, 1)) for p in (before, after)]
        yield as_text(site), *figures, f"{asked:,}", bar, ship > 0, runs_out, check, why, note


def _periods(value: float) -> str:
    return "–" if math.isnan(value) else amount(value)
