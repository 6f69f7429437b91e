"""The monthly demand of the `clinics` scenario.

A site's mean is its volume, times the programme's pattern and season, times a trend and a drift
of its own. An env draws a new instance every few dozen steps, so a cell costs one random word and
no call of exp or log.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.model.types import Floats, Records, Units
from ossa_gym.scenarios.splitmix import Stream, advance, scramble, uniform

YEAR = 12

_QUANTILES = 1024
_NORMAL = np.array(
    [round(NormalDist().inv_cdf((k + 0.5) / _QUANTILES), 6) for k in range(_QUANTILES)]
)
_COSINE = np.array([round(math.cos(2 * math.pi * month / YEAR), 6) for month in range(YEAR)])
_EVENTS = 4096  # An event's chance is a whole number of parts in this many.
_FEWEST, _MOST = 1.0, 1e6  # the limits of a site's volume
_TREND_LIMIT = 8.0  # A trend stops at this factor, up or down, however long the instance is.

SITE = np.dtype(
    [
        ("level", np.float64),  # its volume, times its trend so far
        ("lowest", np.float64),
        ("highest", np.float64),
        ("growth", np.float64),  # the trend's factor in one month
        ("drift", np.float64),  # about the logarithm of a passing factor
        ("noise", np.float64),  # a third of the coefficient of variation of one month
        ("seasonal", np.float64),  # how strongly it follows the season
        ("phase", np.int64),  # the months by which its season comes early
        ("opens", np.int64),
        ("closes", np.int64),
        ("falls_silent", np.int64),  # a chance in each month
        ("silent", np.int64),
    ]
)


class Programme(NamedTuple):
    """What the sites of one instance share. Each chance is for one site and month."""

    roughness: float  # 0 for large, steady sites, up to 1 for small, erratic ones
    volume: float  # a typical site's units in a month
    memory: float  # the share of a drift that lasts into the next month
    drift: float  # the spread of a month's change in the drift
    shift: int  # the chance of a sudden new level
    spike: int  # the chance of a single month far above the rest
    resumes: int  # the chance that a silent spell ends


@compiled
def draw_programme(stream: Stream) -> Programme:
    """Larger programmes tend to be smoother, but every mix occurs."""
    roughness = min(max(between(stream, -0.15, 1.25), 0.0), 1.0)
    volume = math.exp(between(stream, 0.7, 3.7) + (1 - roughness) * between(stream, 0, 5))
    memory = 1 - log_between(stream, 0.02, 0.4)
    spread = _sometimes(stream, 0.8, 0.1 + 0.7 * roughness) * math.sqrt(1 - memory**2)
    return Programme(
        roughness,
        volume,
        memory,
        spread,
        int(_EVENTS * _sometimes(stream, 0.5, 0.005 + 0.035 * roughness)),
        int(_EVENTS * _sometimes(stream, 0.6, 0.003 + 0.035 * roughness)),
        int(_EVENTS / log_between(stream, 1.3, 8)),
    )


@compiled
def fill_pattern(stream: Stream, programme: Programme, pattern: Floats, season: Floats) -> None:
    """The trend, drift and shocks that all sites share, and two years of the season around 0."""
    rough = programme.roughness
    growth = math.exp(_sometimes(stream, 0.7, 0.025) * (quick_normal(stream) + 0.3))
    sway, noise = _sometimes(stream, 0.6, 0.03 + 0.07 * rough), _sometimes(stream, 0.7, 0.2 * rough)
    shocks = _sometimes(stream, 0.3, 0.06)
    trend, drift = 1.0, 0.0
    for step in range(len(pattern)):
        trend = min(max(trend * growth, 1 / _TREND_LIMIT), _TREND_LIMIT)
        drift = 0.9 * drift + sway * quick_normal(stream)
        pattern[step] = trend * _like_exp(drift + noise * quick_normal(stream))
        if uniform(stream) < shocks:  # a campaign or a strike
            pattern[step] *= log_between(stream, 0.4, 2.2)

    depth = _sometimes(stream, 0.8 - 0.4 * rough, 0.9 - 0.4 * rough)
    second, quarterly = _sometimes(stream, 0.5, 0.6), _sometimes(stream, 0.15, 0.2)
    peak, second_peak = int(YEAR * uniform(stream)), int(YEAR * uniform(stream))
    for month in range(YEAR):
        wave = _COSINE[(month + peak) % YEAR] + second * _COSINE[(2 * month + second_peak) % YEAR]
        season[month] = _like_exp(depth * wave + quarterly * _COSINE[4 * (month + peak) % YEAR])
    mean = season[:YEAR].mean()
    for month in range(YEAR):
        season[month] = season[YEAR + month] = season[month] / mean - 1


@compiled
def draw_sites(stream: Stream, programme: Programme, months: int, sites: Records) -> None:
    """Each site's volume and habits."""
    rough = programme.roughness
    spread, trends = between(stream, 0.7, 1.6), _sometimes(stream, 0.7, 0.008 + 0.022 * rough)
    variation = (0.12 + 0.78 * rough) * between(stream, 0.5, 1.2)
    unlike, phases = _sometimes(stream, 0.6, 0.8), 1 + _sometimes(stream, 0.3, 4)
    silence = _sometimes(stream, 0.3 + 0.6 * rough, 0.01 + 0.14 * rough)
    late = _sometimes(stream, 0.2 + 0.5 * rough, 0.05 + 0.3 * rough)
    late += _sometimes(stream, 0.1, 0.45)  # A new product reaches most sites only by degrees.
    early = _sometimes(stream, 0.2 + 0.4 * rough, 0.03 + 0.15 * rough)
    settled = programme.drift / math.sqrt(1 - programme.memory**2)
    for i in range(len(sites)):
        site = sites[i]
        volume = programme.volume * math.exp(spread * quick_normal(stream))
        site.level = volume = min(max(volume, _FEWEST), _MOST)
        site.lowest, site.highest = volume / _TREND_LIMIT, volume * _TREND_LIMIT
        site.growth = 1 + trends * quick_normal(stream)
        site.drift = settled * quick_normal(stream)
        # A count's own variance comes on top, as in a negative binomial law.
        own = variation * between(stream, 0.6, 1.4)
        site.noise = math.sqrt(min(own**2 + 1 / volume, 2.5)) / 3
        site.seasonal = 1 - unlike * uniform(stream)
        site.phase = int(phases * uniform(stream))
        # A few sites have most of the silent spells.
        site.falls_silent = int(_EVENTS * 3 * silence * uniform(stream) ** 2)
        site.silent = uniform(stream) * (site.falls_silent + programme.resumes) < site.falls_silent
        kind, month = uniform(stream), int(months * uniform(stream))
        site.opens = month if kind < late else 0
        site.closes = month if kind > 1 - early else months


@compiled
def fill_demand(
    stream: Stream,
    programme: Programme,
    pattern: Floats,
    season: Floats,
    sites: Records,
    first: int,
    demand: Units,
) -> None:
    """Draw the months from `first` on, and carry the sites forward."""
    state = stream[0]
    for row in range(len(demand)):
        step = first + row
        shared, month = pattern[step], step % YEAR
        for i in range(len(sites)):
            site, state = sites[i], advance(state)
            word = scramble(state)
            change, event = _NORMAL[_bits(word, 0, _QUANTILES)], np.int64(_bits(word, 10, _EVENTS))
            drift = programme.memory * site.drift + programme.drift * change
            level = min(max(site.level * site.growth, site.lowest), site.highest)
            if event < programme.shift:
                level *= _like_exp(0.6 * change)
            site.drift, site.level = drift, level

            mean = level * shared * _like_exp(drift)
            mean *= 1 + site.seasonal * season[np.uint64(month + site.phase)]
            # The cube of a normal number is close to a gamma one (Wilson and Hilferty, 1931).
            root = max(1 + site.noise * (_NORMAL[_bits(word, 22, _QUANTILES)] - site.noise), 0.0)
            amount = mean * (root * root * root)
            if event >= _EVENTS - programme.spike:
                amount += mean * (1 + 6 * (_bits(word, 32, 256) / 256) ** 3)

            luck = np.int64(_bits(word, 40, _EVENTS))
            site.silent ^= luck < (programme.resumes if site.silent else site.falls_silent)
            active = (site.silent == 0) & (site.opens <= step) & (step < site.closes)
            demand[row, i] = active * np.int64(amount + np.int64(_bits(word, 52, 4096)) / 4096)
    stream[0] = state


@compiled
def quick_normal(stream: Stream) -> float:
    """A standard normal draw from a table, which ends at about ±3.3."""
    stream[0] = advance(stream[0])
    return float(_NORMAL[_bits(scramble(stream[0]), 0, _QUANTILES)])


@compiled
def between(stream: Stream, low: float, high: float) -> float:
    """A uniform draw."""
    return low + (high - low) * uniform(stream)


@compiled
def log_between(stream: Stream, low: float, high: float) -> float:
    """A draw whose logarithm is uniform."""
    return low * math.exp(math.log(high / low) * uniform(stream))


@compiled
def _sometimes(stream: Stream, chance: float, most: float) -> float:
    """With this chance a uniform draw up to `most`, and otherwise 0."""
    return most * max(1 - uniform(stream) / chance, 0.0)


@compiled
def _like_exp(x: float) -> float:
    """(1 + x/4)⁴, which is near eˣ for a small x, and never quite 0."""
    root = max(1 + 0.25 * x, 0.25)
    return (root * root) * (root * root)


@compiled
def _bits(word: np.uint64, first: int, values: int) -> np.uint64:
    """A number below `values`, a power of two, from a word's bits from `first` on."""
    return (word >> np.uint64(first)) & np.uint64(values - 1)
