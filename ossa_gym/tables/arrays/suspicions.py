"""Signs in the numbers that a table was misread: running totals, and a site that is a total."""

import numpy as np

from ossa_gym.model.types import Flags, Floats, Units

_MOST_SITES = 200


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
    return any(len(values) >= 8 for values in moving) and not _is_growth(moving)


def times_the_rest(site: Floats, rest: Floats) -> int:
    """How many times over the other sites add up to one site, step by step, or 0 if they do not.

    It is 1 for a country beside its regions, and 2 if their districts are there as well.
    """
    if not site.any():
        return 0
    for times in (1, 2, 3):
        gap = np.abs(site - rest / times)
        if gap.sum() <= 0.002 * site.sum() or (gap[site > 0] == 0).mean() >= 0.8:
            return times
    # A large site may equal the rest on average, but then it has ups and downs of its own.
    near = np.abs(site - rest).sum() <= 0.08 * site.sum()
    return int(near and len(site) >= 6 and _roughness(site - rest) <= 0.4 * _roughness(rest))


def _starts_from_nothing(values: Floats) -> bool:
    """Whether the first value is about one step's rise, as a running total's is."""
    return bool(values[0] <= 2.5 * np.diff(values[:11]).mean())


def _is_growth(series: list[Floats]) -> bool:
    """Whether the series follow a smooth curve, exactly or with noise that does not last.

    A busy day lifts a running total for good. In a growing shop's daily demand it is undone the
    next day, so a large rise tends to be followed by a small one.
    """
    series = [values for values in series if len(values) >= 8]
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
    return float(np.mean([(r[1:] @ r[:-1]) / max(r @ r, 1e-300) for r in rises]))


def _off_trend(values: Floats, degree: int) -> Floats:
    steps = np.linspace(-1, 1, len(values))
    return np.asarray(values - np.polyval(np.polyfit(steps, values, degree), steps))


def _roughness(values: Floats) -> float:
    changes = np.diff(values)
    return float(np.abs(changes - changes.mean()).mean())
