"""Signs in the numbers that a table was misread: running totals, and a site that is a total."""

import numpy as np

from ossa_gym.errors import argument
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.arrays.sums import Sums
from ossa_gym.tables.columns.records import Records
from ossa_gym.tables.messages import Remarks, whole_name
from ossa_gym.tables.spelling.headers import hints_at
from ossa_gym.tables.spelling.names import SiteNames, names_the_whole

_MOST_SITES = 200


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
    largest, active = int(totals.argmax()), np.count_nonzero(totals)
    name, steps = sites.cells[largest], sums.given[:, largest]
    own = sums.units[steps, largest].astype(np.float64)
    if active < 3 or np.count_nonzero(own) < 3 or own.sum() < 10:
        return
    times = times_the_rest(own, _others(sums.units, largest)[steps])
    # Each of three equal sites is half of the other two, without being any kind of total.
    stands_out = np.count_nonzero(totals == totals[largest]) == 1 and len(set(own)) > 2
    if times == 1:
        reason = "its demand is about the sum of the others"
    elif times and active > 2 * times and stands_out:
        reason = f"the others add up to {times} times its demand, as if some were subtotals too"
    elif names_the_whole(name):
        reason = "it is the largest site and is named like one"
    else:
        return
    remarks.suspicions.append(
        f"{source}: {whole_name(name)} is a likely total, since {reason}, but it was counted as a "
        f"site. Drop it with {argument('leave_out', [name])}"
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
    if rises < (2 if named_so else 8) or 7 * falls > rises:
        return False
    moving = [values for values in series if values[-1] > values[0]]
    if named_so or 2 * sum(map(_starts_from_nothing, moving)) > len(moving):
        return True
    # A table may begin when its totals are already high. That takes more evidence.
    moving = [values for values in moving if len(values) >= 8]
    return bool(moving and 12 * falls <= rises and not _is_growth(moving))


def times_the_rest(site: Floats, others: Floats) -> int:
    """How many times over the other sites add up to one site, step by step, or 0 if they do not.

    It is 1 for a country beside its regions, and 2 if their districts are there as well. `others`
    has one row a step and one column a site.
    """
    rest = others.sum(axis=1)
    if not site.any() or not rest.any():
        return 0
    for times in (1, 2, 3):
        gap = np.abs(site - rest / times)
        if gap.sum() <= 0.002 * site.sum() or (gap[site + rest > 0] == 0).mean() >= 0.8:
            return times
    if len(site) < 6 or np.abs(site - rest).sum() > 0.08 * site.sum():
        return 0
    # A large site may equal the rest on average, and share their seasons. But it has chance ups
    # and downs of its own, as each of them has, whereas a total only repeats theirs.
    shares = others.sum(axis=0) / rest.sum()
    theirs = np.diff(others - rest[:, None] * shares, axis=0).var(axis=0).sum()
    own = np.diff(site - rest * site.sum() / rest.sum()).var()
    return int(own <= 0.2 * theirs)


def _others(units: Units, site: int) -> Floats:
    """The other sites' columns. In a large table they are pooled into a few, to save memory."""
    sites = units.shape[1]
    starts = np.unique(np.r_[np.arange(0, sites, -(-sites // 50)), site, min(site + 1, sites - 1)])
    pooled = np.add.reduceat(units, starts, axis=1)
    return pooled[:, starts != site].astype(np.float64)


def _starts_from_nothing(values: Floats) -> bool:
    """Whether the first value is about one step's rise, as a running total's is."""
    rises = np.diff(values[:11])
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
