"""Signs in the numbers that a table was misread: gaps, running totals, and a total among sites."""

import numpy as np

from ossa_gym.errors import argument
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.arrays.sums import Sums
from ossa_gym.tables.columns.records import Records
from ossa_gym.tables.messages import Remarks, whole_name
from ossa_gym.tables.spelling.headers import hints_at
from ossa_gym.tables.spelling.names import SiteNames, names_the_whole

_MOST_SITES = 200
_MOST_CELLS = 2_000_000


def suspect_gaps(source: str, sums: Sums, remarks: Remarks) -> None:
    """Warn if more than a tenth of the steps and sites had no number, and were filled in."""
    cells = sums.given.size
    if 10 * (filled := cells - int(sums.given.sum())) > cells:
        remarks.suspicions.append(
            f"{source}: in {filled:,} of {cells:,} cases ({filled / cells:.0%}) a site has no row "
            f"or no number for a step, and these count as zero demand. If that is so, say "
            f"{argument('absent', 'zero')}. If reports are missing, the demand is too low; keep "
            f"the sites and the period that have them, or choose a longer {argument('step_length')}"
        )


def suspect_running_totals(records: Records, sums: Sums, remarks: Remarks) -> None:
    """Warn if what was read as each step's demand looks like running totals."""
    header = next(iter(records.amounts.headers.values())) if records.shape == "long" else ""
    if look_like_running_totals(sums.units, sums.given, hints_at(header, "running")):
        remarks.suspicions.append(
            f"{records.amounts.source}: the values almost never fall, so they look like running "
            f"totals, but they were read as each step's demand. Use {argument('cumulative', True)} "
            f"if they are running totals, or {argument('cumulative', False)} if they are not"
        )
        remarks.guess["cumulative"] = True


def suspect_total(source: str, sites: SiteNames, sums: Sums, remarks: Remarks) -> None:
    """Warn if the largest site looks like the total of the others."""
    totals = sums.units.sum(axis=0)
    name = sites.cells[largest := int(totals.argmax())]
    if min(np.count_nonzero(totals), np.count_nonzero(sums.units[:, largest])) < 3:
        return
    summed = totals[largest] >= 10 and is_total(sums.units, sums.given, largest)
    if summed or names_the_whole(name):
        reason = "its demand is about the sum of the others" if summed else "it is named like one"
        remarks.suspicions.append(
            f"{source}: {whole_name(name)} is a likely total, since {reason}, but it was counted "
            f"as a site. Drop it with {argument('leave_out', [name])}"
        )
        remarks.guess["leave_out"] = [name]


def look_like_running_totals(units: Units, given: Flags, named_so: bool) -> bool:
    """Whether the sites' series almost never fall, and are not merely growing.

    `named_so` says whether the header has a word such as "cumulative", which lowers the bar.
    """
    largest = np.argsort(-units.max(axis=0), kind="stable")[:_MOST_SITES]
    series = [units[given[:, site], site].astype(np.float64) for site in largest]
    series = [values for values in series if len(values) >= (3 if named_so else 5)]
    changes = np.concatenate([np.zeros(0), *map(np.diff, series)])
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if rises < (2 if named_so else 8) or 6 * falls > rises:
        return False
    moving = [values for values in series if values.max() > values[0]]
    if named_so or 2 * sum(map(_starts_from_nothing, moving)) > len(moving):
        return True
    # A table may begin when its totals are already high. That takes more evidence.
    moving = [values for values in moving if len(values) >= 8]
    return bool(moving and 12 * falls <= rises and not _is_growth(moving))


def is_total(units: Units | Floats, given: Flags, site: int) -> bool:
    """Whether one site looks like the total of the others, which may overlap or have blanks."""
    steps = np.flatnonzero(given[:, site])
    steps = steps[:: 1 + len(steps) * units.shape[1] // _MOST_CELLS]
    is_other = (np.arange(units.shape[1]) != site) & units[steps].any(axis=0)
    own = units[steps, site].astype(np.float64)
    others = units[steps][:, is_other].astype(np.float64)
    rest, count = others.sum(axis=1), others.shape[1]
    if count < 2 or not own.any():
        return False
    # Each of three equal sites is half of the other two, without being any kind of total.
    stands_out = own.sum() > others.sum(axis=0).max() and len(set(own)) > 2
    # Regions add up to their country once, and twice if their districts are there as well.
    for times in range(1, 1 + min(3, count // 2) if stands_out else 2):
        gap = np.abs(own - rest / times)[own + rest > 0]
        if gap.sum() <= 0.002 * own.sum() or (gap == 0).mean() >= (0.5 if stands_out else 0.8):
            return True
    if len(own) < 6 or not stands_out or (own >= others.max(axis=1)).mean() < 0.9:
        return False
    # Where a site has a blank, it is taken to have had its usual share.
    known = given[steps][:, is_other]
    others = np.where(known, others, own[:, None] * others.sum(axis=0) / np.maximum(own @ known, 1))
    rest = others.sum(axis=1)
    ratio = rest.sum() / own.sum()
    if count >= 12 and np.median(np.abs(rest - own) / np.maximum(own, 1)) < 0.2:
        return True
    # A large site may equal the rest on average, and share their seasons. But it has chance ups
    # and downs of its own, as each of them has, whereas a total only repeats theirs.
    shares = others.sum(axis=0) / rest.sum()
    theirs = np.diff(others - rest[:, None] * shares, axis=0).var(axis=0).sum()
    return bool(0.6 < ratio < 4 and np.diff(rest - ratio * own).var() < 0.4 * theirs)


def _starts_from_nothing(values: Floats) -> bool:
    """Whether the first value is about one step's rise, as a running total's is."""
    rises = np.maximum(np.diff(values[:11]), 0)
    steady = np.ptp(rises) <= 1 <= rises.min()
    return bool(values[0] <= (1.2 if steady else 2.5) * rises.mean())


def _is_growth(series: list[Floats]) -> bool:
    """Whether the series follow a smooth curve, exactly or with noise that does not last.

    A busy day lifts a running total for good. In a growing shop's daily demand it is undone the
    next day, so a large rise tends to be followed by a small one.
    """
    if 2 * sum(map(_is_smooth, series)) > len(series):
        return True
    length = np.mean([len(values) for values in series])
    rebound = min(_lag_one(series), _lag_one([np.log1p(values) for values in series]))
    # Fitting a trend to a short series makes the correlation negative by itself.
    return bool(rebound < -0.22 - 1.5 / length)


def _is_smooth(values: Floats) -> bool:
    straight = np.abs(_off_trend(values, 2)).max()
    exponential = np.abs(_off_trend(np.log(values + 0.5), 1)).max() * (values[0] + 0.5)
    return bool(min(straight, exponential) <= 0.75)


def _lag_one(series: list[Floats]) -> float:
    """The mean correlation between one rise and the next, once their trend is taken out."""
    rises = [_off_trend(np.diff(values), 1) for values in series]
    return float(np.mean([(r[1:] @ r[:-1]) / (r @ r + 1e-300) for r in rises]))


def _off_trend(values: Floats, degree: int) -> Floats:
    steps = np.linspace(-1, 1, len(values))
    return np.asarray(values - np.polyval(np.polyfit(steps, values, degree), steps))
