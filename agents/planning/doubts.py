"""Figures that look wrong. Each is noted, and one is changed only where it cannot be true."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from agents.planning.cells import LARGEST_FIGURE
from agents.planning.reports import ProductReports
from ossa_gym.model.types import Flags, Floats

RECENT = 3
"""A doubt about one of this many last periods asks for a check. An older one is only noted."""

_MEMORY = 12  # A use is compared with this many earlier periods, and matters for as long.
_FAR_ABOVE, _LEAST_EXCESS = 4, 20
_IMPLAUSIBLE, _ABOVE_ALL_HELD, _LEAST_EVIDENCE = 20, 5, 3
_ABOVE_OTHER_SITES, _ABOVE_HELD, _ROAD_ABOVE_HELD = 10, 3, 10


@dataclass
class Notes:
    """What is to be said beside each site."""

    sites: int
    texts: dict[int, list[str]] = field(default_factory=dict)
    to_check: set[int] = field(default_factory=set)

    def add(self, site: int, text: str, check: bool = False) -> None:
        """Note something. With `check`, a person should look into it before shipping."""
        self.texts.setdefault(site, []).append(text)
        if check:
            self.to_check.add(site)

    def clear(self, site: int) -> None:
        """Forget what was noted about a site."""
        self.texts.pop(site, None)
        self.to_check.discard(site)

    def add_latest(
        self, found: Flags, say: Callable[[int, int], str], matters_for: int = RECENT
    ) -> None:
        """Note each site's latest flagged period, which `say` describes by period and site."""
        if matters_for <= RECENT:
            found = found & (np.arange(len(found))[:, None] >= len(found) - 2 * _MEMORY)
        counts, last = found.sum(axis=0), len(found) - 1 - found[::-1].argmax(axis=0)
        for site in np.flatnonzero(counts).tolist():
            period, more = int(last[site]), int(counts[site]) - 1
            earlier = f" ({more} more like it earlier)" if more else ""
            self.add(site, f"{say(period, site)}{earlier}.", period >= len(found) - matters_for)

    def joined(self) -> list[str]:
        """One text for each site."""
        return [" ".join(self.texts.get(site, ())) for site in range(self.sites)]


def figure(value: float) -> str:
    """Write a reported figure, such as 1,200 or 12.5."""
    return f"{round(value, 2):,.15g}"


def checked_use(reports: ProductReports, as_reported: bool, notes: Notes) -> Floats:
    """Each period's use in whole units, scaled up for days without stock. NaN is unknown."""
    when, used = reports.periods.names, reports.used
    _note_negatives(reports, notes)
    implied, use = _implied_use(reports), _for_whole_periods(reports, notes)

    usual = _largest_before(use)
    high = (use > _FAR_ABOVE * usual) & (use - usual >= _LEAST_EXCESS)
    confirmed = (np.abs(implied - used) < 0.5) & (use == np.rint(used))
    # Where receipts are given, they may show that the site never had so much to give out.
    refuted = high & (used > implied + reports.stock) & (implied >= 0)
    refuted &= used > _FAR_ABOVE * np.maximum(implied, usual)
    dropped = (refuted | (_implausible(use, reports) & ~confirmed)) & (not as_reported)
    kept = np.where(dropped, np.nan, use)

    def said(t: int, i: int) -> str:
        scaled = f", or {figure(use[t, i])} for the whole period,"
        scaled = scaled if use[t, i] > used[t, i] + 0.5 else ""
        return f"The use of {figure(used[t, i])} in {when[t]}{scaled} is far above"

    def why_dropped(t: int, i: int) -> str:
        reason = "anything that the site has used or held"
        if refuted[t, i]:
            reason = f"the {figure(implied[t, i])} that its stock and receipts imply"
        return f"{said(t, i)} {reason}, so it was left out as a likely typing error"

    notes.add_latest(dropped, why_dropped, len(use))
    # An old rise that later reports have matched is no longer in doubt.
    age = np.arange(len(use))[::-1, None]
    notes.add_latest(
        high & ~dropped & ((age < _MEMORY) | (use > 2 * _largest_other(kept))),
        lambda t, i: f"{said(t, i)} the site's usual, at most {figure(usual[t, i])}; it was kept",
        _MEMORY,
    )
    notes.add_latest(
        _above_other_sites(kept) & ~high,
        lambda t, i: f"{said(t, i)} that of every other site; it was kept",
        _MEMORY,
    )
    notes.add_latest(
        (np.abs(implied - used) >= 0.5) & (used >= 0) & ~dropped,
        lambda t, i: (
            f"The stock of {figure(reports.stock[t, i])} in {when[t]} does not follow from the "
            "last stock, the receipts and the use, which give "
            f"{figure(reports.stock[t, i] + implied[t, i] - used[t, i])}"
        ),
    )
    _note_high_stock(reports, confirmed[-1], notes)

    def scaled_up(t: int, i: int) -> str:
        counts = f"the use of {figure(used[t, i])} counts as {figure(use[t, i])}"
        return f"For the {_days_out(reports, t, i)}, {counts}"

    scaled = (kept > np.rint(used)) & ~high & (age < RECENT)
    from_few_days = scaled & (kept > _FAR_ABOVE * used)
    notes.add_latest(from_few_days, scaled_up)
    notes.add_latest(scaled & ~from_few_days.any(axis=0), scaled_up, matters_for=0)
    return kept


def _note_negatives(reports: ProductReports, notes: Notes) -> None:
    when = reports.periods.names
    stock, used, road = reports.stock, reports.used, reports.on_the_road
    notes.add_latest(
        stock < 0,
        lambda t, i: f"The negative stock of {figure(stock[t, i])} in {when[t]} counts as 0",
    )
    notes.add_latest(
        used < 0, lambda t, i: f"The negative use of {figure(used[t, i])} in {when[t]} was left out"
    )
    for site in np.flatnonzero(road[-1] < 0).tolist():
        notes.add(site, f"The negative {figure(road[-1, site])} on the road counts as 0.", True)


def _note_high_stock(reports: ProductReports, confirmed: Flags, notes: Notes) -> None:
    """Note a stock or a load on the road with a digit too many, which would starve its site."""
    earlier = np.fmax.reduce(reports.stock[:-1], axis=0, initial=0)
    held = np.fmax(reports.stock + reports.used, reports.used)[:-1]
    most = np.fmax.reduce(held, axis=0, initial=0)
    known = ~np.isnan(reports.stock[:-1]).all(axis=0) & (most > 0)

    def far_above(units: Floats, times: float) -> Flags:
        return np.asarray(known & (units > times * most) & (units - most >= _LEAST_EXCESS))

    stock, road = reports.stock[-1], reports.on_the_road[-1]
    high = far_above(stock, _ABOVE_HELD) & (stock > _ABOVE_ALL_HELD * earlier) & ~confirmed
    for site in np.flatnonzero(high).tolist():
        text = f"The stock of {figure(stock[site])} is far above all that it held before"
        notes.add(site, f"{text}; it was kept.", check=True)
    for site in np.flatnonzero(far_above(road, _ROAD_ABOVE_HELD)).tolist():
        text = f"The {figure(road[site])} on the road are far above all that it held before"
        notes.add(site, f"{text}; the figure was kept.", check=True)


def _implied_use(reports: ProductReports) -> Floats:
    """The use that the stocks and the receipts imply, where receipts are given."""
    implied = np.full(reports.used.shape, np.nan)
    came_in = reports.received + np.nan_to_num(reports.adjustment)
    implied[1:] = reports.stock[:-1] + came_in[1:] - reports.stock[1:]
    return implied


def _for_whole_periods(reports: ProductReports, notes: Notes) -> Floats:
    used = np.where(reports.used < 0, np.nan, reports.used)
    out = np.nan_to_num(reports.stockout_days)
    days = np.broadcast_to(reports.periods.days[:, None], out.shape)
    impossible = (out > days) | (out < 0)
    # Many forms count every month as 30 days, so 30 days of 31 mean the whole month.
    throughout = out >= np.where(days == 31, 30, days)
    scaled = (out > 0) & ~throughout
    use = np.rint(np.where(scaled, used * days / np.where(scaled, days - out, 1), used))
    notes.add_latest(
        impossible,
        lambda t, i: (
            f"The {_days_out(reports, t, i)} cannot be right, since it has {days[t, i]:g} days; "
            "the use was not scaled up"
        ),
    )
    notes.add_latest(
        throughout & ~impossible & (used > 0),
        lambda t, i: (
            f"With {_days_out(reports, t, i)} it cannot have given out {figure(used[t, i])}; the "
            "use was not scaled up"
        ),
    )
    return np.where(throughout & (used == 0), np.nan, np.minimum(use, LARGEST_FIGURE))


def _days_out(reports: ProductReports, period: int, site: int) -> str:
    days = reports.stockout_days[period, site]
    return (
        f"{figure(days)} day{'s' * int(days != 1)} out of stock in {reports.periods.names[period]}"
    )


def _largest_before(use: Floats) -> Floats:
    """The largest use of the last year. A site's first two reports are held against its others."""
    largest = np.full(use.shape, np.nan)
    for lag in range(1, min(_MEMORY + 1, len(use))):
        largest[lag:] = np.fmax(largest[lag:], use[:-lag])
    known = ~np.isnan(use)
    early = (np.cumsum(known, axis=0) <= 2) | np.isnan(largest)
    return np.where(early, _largest_other(use), largest)


def _largest_other(values: Floats) -> Floats:
    """For each entry, the largest of the others in its column, or NaN if there is none."""
    padded = np.vstack([np.nan_to_num(values, nan=-np.inf), np.full(values.shape[1], -np.inf)])
    second, first = np.partition(padded, -2, axis=0)[-2:]
    other = np.where(values == first, second, first)
    return np.where(np.isinf(other), np.nan, other)


def _implausible(use: Floats, reports: ProductReports) -> Flags:
    """Flag a use that dwarfs all that its site ever used or held, and all the other sites' use.

    Honest reports can be very uneven, so each of the three has to hold.
    """
    held = np.nan_to_num(use) + np.maximum(np.nan_to_num(reports.stock), 0)
    return np.asarray(
        (use > _IMPLAUSIBLE * _largest_other(use))
        & (use > _ABOVE_ALL_HELD * np.fmax(_largest_other(held), reports.stock))
        & (2 * use > np.nansum(use, axis=1, keepdims=True))
        & ((use > 0).sum(axis=0) > _LEAST_EVIDENCE)
    )


def _above_other_sites(use: Floats) -> Flags:
    """Flag a use that dwarfs the other sites', where the site has too few reports to judge it."""
    is_new = (~np.isnan(use)).sum(axis=0) < _LEAST_EVIDENCE
    others = _largest_other(np.fmax.reduce(use, axis=0)[:, None])[:, 0]
    return np.asarray(is_new & (use > _ABOVE_OTHER_SITES * others) & (use >= _LEAST_EXCESS))
