"""Where each site stands with one product: its use so far, its stock, and what is uncertain."""

from dataclasses import dataclass

import numpy as np

from agents.planning.doubts import RECENT, Notes, checked_use, figure
from agents.planning.reports import ProductReports
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.messages import counted

WINDOW = 6
"""A site's expected use is the mean of this many of its last reports."""

SILENT_PERIODS = 3
"""A site that has missed this many reports in a row gets nothing."""

_SHORT_HISTORY = 3


@dataclass(frozen=True, eq=False)
class Situation:
    """What is known of some sites."""

    use: Floats  # (periods, sites), whole units; NaN where nothing is known
    stock: Floats  # (periods, sites), whole units; NaN where nothing is known
    scaled: Flags  # (periods, sites), whether the use was scaled up for days without stock
    stock_now: Units  # (sites,), an estimate where the latest stock is not known
    on_the_road: Units  # (sites,)
    expected_use: Floats  # (sites,)
    missed: Units  # (sites,), the periods since the last report; -1 if there never was one

    @property
    def reporting(self) -> Flags:
        """Flag the sites that take part in the plan."""
        return (self.missed >= 0) & (self.missed < SILENT_PERIODS)

    @property
    def estimated(self) -> Flags:
        """Flag the sites whose present stock is an estimate."""
        return np.asarray(np.isnan(self.stock[-1]))

    @property
    def position(self) -> Units:
        """The stock plus what is on the road."""
        return self.stock_now + self.on_the_road

    def periods_of(self, units: Units) -> Floats:
        """How long some units last at each site's expected use. NaN where none is expected."""
        return np.asarray(units / np.where(self.expected_use > 0, self.expected_use, np.nan))

    def only(self, chosen: Flags) -> "Situation":
        """The flagged sites alone."""
        return Situation(**{name: values[..., chosen] for name, values in vars(self).items()})


def assess(reports: ProductReports, window: int, as_reported: bool) -> tuple[Situation, Notes]:
    """Work out the situation, and what must be said about each site."""
    notes, filed = Notes(len(reports.sites)), reports.filed
    use = checked_use(reports, as_reported, notes)
    stock = np.floor(np.maximum(reports.stock, 0))
    expected = mean_of_last(telling_use(use, stock), window)

    road = np.floor(np.maximum(np.nan_to_num(reports.on_the_road), 0))
    estimated = np.isnan(stock[-1])
    now = np.where(estimated, _run_down(stock, use, expected, road, reports), stock[-1])
    missed = np.where(filed.any(axis=0), filed[::-1].argmax(axis=0), -1)
    scaled = use > np.rint(reports.used)
    situation = Situation(
        use, stock, scaled, now.astype(np.int64), road[-1].astype(np.int64), expected, missed
    )
    _note_gaps(situation, reports, notes)
    return situation, notes


def telling_use(use: Floats, stock: Floats) -> Floats:
    """Blank out the periods with empty shelves, in which a site gives out nothing at any need."""
    return np.where((use == 0) & (stock == 0), np.nan, use)


def mean_of_last(use: Floats, window: int) -> Floats:
    """The mean of each site's last known uses, or 0 if it has none."""
    known = ~np.isnan(use)
    taken = known & (np.cumsum(known[::-1], axis=0)[::-1] <= window)
    return np.asarray(np.where(taken, use, 0).sum(axis=0) / np.maximum(taken.sum(axis=0), 1))


def filled_in(use: Floats) -> Floats:
    """Replace each unknown use by the mean of the site's last known ones, or else of its first."""
    known = ~np.isnan(use)
    if known.all():
        return use
    # With each site's known uses moved to the top, a window is a difference of two running sums.
    packed = np.take_along_axis(np.nan_to_num(use), np.argsort(~known, 0, kind="stable"), 0)
    sums = np.vstack([np.zeros(use.shape[1]), np.cumsum(packed, axis=0)])
    stop = np.cumsum(known, axis=0)
    stop = np.where(stop > 0, stop, np.minimum(stop[-1], WINDOW))
    first = np.maximum(stop - WINDOW, 0)
    total = np.take_along_axis(sums, stop, 0) - np.take_along_axis(sums, first, 0)
    return np.where(known, use, np.rint(total / np.maximum(stop - first, 1)))


def _run_down(
    stock: Floats, use: Floats, expected: Floats, road: Floats, reports: ProductReports
) -> Floats:
    """The last reported stock, plus what is known to have come since, less the use since."""
    counted_at = np.where(np.isnan(stock), -1, np.arange(len(stock))[:, None]).max(axis=0)
    since, sites = np.arange(len(stock))[:, None] > counted_at, np.arange(stock.shape[1])
    spent = (np.where(np.isnan(use), expected, use) * since).sum(axis=0)
    received = (np.maximum(np.nan_to_num(reports.received), 0) * since).sum(axis=0)
    came = np.maximum(received, road[counted_at, sites] - road[-1])
    left = np.nan_to_num(stock[counted_at, sites] + came - spent)
    return np.asarray(np.rint(np.maximum(left, 0)))


def _note_gaps(situation: Situation, reports: ProductReports, notes: Notes) -> None:
    when, noun = reports.periods.names, reports.periods.noun
    filed = reports.filed.sum(axis=0)
    known = (~np.isnan(telling_use(situation.use, situation.stock))).sum(axis=0)
    recent = slice(-RECENT, None)
    blank_use = np.asarray((reports.filed & np.isnan(reports.used))[recent].any(axis=0))
    unusual = situation.estimated | (filed < _SHORT_HISTORY) | (known == 0) | blank_use
    for site in np.flatnonzero(unusual).tolist():
        missed, stock = int(situation.missed[site]), figure(int(situation.stock_now[site]))
        if missed < 0:
            notes.add(site, "It has no report, so nothing is known of it and it gets nothing.")
            continue
        if missed >= SILENT_PERIODS:
            notes.clear(site)
            notes.add(
                site,
                f"It has missed the last {missed} reports, since that of {when[-1 - missed]}, so "
                "it gets nothing until it reports again. Its stock is an estimate.",
                check=missed < 2 * SILENT_PERIODS and situation.expected_use[site] > 0,
            )
            continue
        if situation.estimated[site]:
            cause = f"Its last report is that of {when[-1 - missed]}"
            cause = cause if missed else f"Its report of {when[-1]} gives no stock"
            notes.add(
                site,
                f"{cause}, so its stock is estimated at {stock}. Check whether it has been sent "
                "anything since.",
                check=True,
            )
        if not known[site]:
            notes.add(site, "No report shows its use while it had stock, so its need is unknown.")
        elif filed[site] < _SHORT_HISTORY:
            history = counted(int(filed[site]), noun)
            notes.add(site, f"It has a short history of {history}, so its use is uncertain.")
        elif blank_use[site]:
            notes.add(site, "A recent report gives no use, which is not counted as a use of 0.")
