"""What a pathwise policy reads, in training and in play alike.

It all follows from the sites' prices, packs and lead times, their series of reports, their present
positions and the hub's present stock. Amounts are relative to each site's estimated use, so that
one policy serves any programme. The constants only spread each feature around 0, which helps a
network learn, and keep it within the range that training sees.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.learning.pathwise.memory import MEMORY, YEAR, Averages, Memory
from ossa_gym.model.types import Floats, Units

CODING = 1
"""The version of these features. Any change to their values needs a new one."""

LEAST_PRICE = 0.01
"""Free shipping is treated as this price, so that a rich hub does not flood the sites."""

SITE_FEATURES = (
    "fast_mean", "middle_mean", "slow_mean", "censored_mean", "active_mean", "root_mean",
    "variation", "typical_change", "reports", "last_served", "ran_out", "ran_out_share", "unheard",
    "idle", "idle_share", "never_used", "volume", "relative_volume", "share_of_use",
    "last_use", "use_before", "year_mean", "year_peak", "year_ago", "year_ago_ahead",
    "position", "position_over_lead", "lead_time", "pack", "price", "relative_price",
    "season_ahead", "season_at_arrival",
)  # fmt: skip
POOLED_FEATURES = (
    "mean_fast_mean", "mean_slow_mean", "mean_variation", "mean_reports", "mean_last_served",
    "mean_ran_out", "mean_ran_out_share", "mean_idle_share", "mean_never_used",
    "mean_share_of_use", "mean_position", "mean_lead_time", "mean_price",
    "hub_stock", "hub_is_low", "usable_stock", "usable_positions", "openings",
    "level_now", "level_before", "season_now", "season_before", "season_later",
    "season_depth", "season_smoothness", "season_fit",
)  # fmt: skip

_AVERAGED = [SITE_FEATURES.index(name[5:]) for name in POOLED_FEATURES if name.startswith("mean_")]
_LONGEST_LEAD = 5  # The network is told no more, though the target grows with any lead time.

Features = dict[str, Floats]


class Sites(NamedTuple):
    """What is fixed about the sites, in arrays of the shape (episodes, sites)."""

    price: Floats
    pack: Floats
    lead_time: Units


class Inputs(NamedTuple):
    """The network's inputs at one step."""

    own: NDArray[np.float32]  # (site features, episodes, sites)
    pooled: NDArray[np.float32]  # (pooled features, episodes)
    use: Floats  # (episodes, sites), the unit in which a site's amounts are measured


def inputs(memory: Memory, sites: Sites, position: Floats, hub: Floats) -> Inputs:
    """The features at one step. `hub` is the hub's stock, of the shape (episodes, 1)."""
    averages, lead = memory.averages, np.minimum(sites.lead_time, _LONGEST_LEAD)
    use, typical = _use(memory, averages, hub)
    total = use.sum(axis=1, keepdims=True)
    share = use / total
    own = _of_reports(memory, averages, use) | _of_last_year(memory, use, lead)
    season, pooled = _season(memory, use)
    episodes, held, steps = np.arange(len(use))[:, None], position / use, sites.lead_time + 1
    price = np.clip(sites.price, LEAST_PRICE, 1)
    own |= {
        "volume": 4 / np.sqrt(use + 1) - 1,
        "relative_volume": np.clip(np.log(use / typical), -4, 4) / 2,
        "share_of_use": 2 * np.sqrt(np.maximum(share, 1 / 32)) - 0.5,
        "position": np.log(np.minimum(held, 30) + 0.5) - 0.5,
        "position_over_lead": np.minimum(held / steps, 3) - 1,
        "lead_time": lead - 1.0,
        "pack": np.log1p(np.minimum(sites.pack / use, 20)),
        "price": np.log(price / 0.05),
        "relative_price": np.tanh(20 * (price - (share * price).sum(axis=1, keepdims=True))),
        "season_ahead": 3 * season.cumsum(axis=1)[episodes, lead] / (lead + 1),
        "season_at_arrival": 3 * season[episodes, lead],
    }
    table = np.array([own[name] for name in SITE_FEATURES])
    pooled |= zip(
        POOLED_FEATURES, 2 * np.einsum("fes,es->fe", table[_AVERAGED], share), strict=False
    )

    # Stock far beyond a site's needs is of no help to the others.
    usable, cover = (
        (share * np.minimum(held, 2 * steps + 1)).sum(axis=1),
        (share * steps).sum(axis=1),
    )
    at_hub, openings = np.minimum(hub / total, 50)[:, 0], memory.openings.sum(axis=1)
    pooled |= {
        "hub_stock": np.log(at_hub + 0.5) - 0.5,
        "hub_is_low": 2 * np.exp(-at_hub) - 0.5,
        "usable_stock": np.log((at_hub + usable) / cover + 0.2) - 0.5,
        "usable_positions": usable / cover - 1,
        "openings": np.tanh(20 * openings / (own["never_used"].sum(axis=1) + 1)),
    }
    shared = np.array([pooled[name] for name in POOLED_FEATURES], np.float32)
    return Inputs(table.astype(np.float32), shared, use)


def _use(memory: Memory, averages: Averages, hub: Floats) -> tuple[Floats, Floats]:
    """Each site's estimated use, which stays well above 0, and that of a typical active site."""
    used = averages.active > 0
    count = used.sum(axis=1, keepdims=True)
    logs = np.log1p(averages.active).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    typical = np.where(count > 0, np.expm1(logs), memory.law.typical(hub))
    own = 0.4 * (memory.law.mean + averages.slow) + 0.2 * np.where(used, averages.active, typical)
    return np.where(memory.law.reports > 0, own, typical / 2) + 0.02 * typical + 0.1, typical


def _of_reports(memory: Memory, averages: Averages, use: Floats) -> Features:
    law = memory.law
    return {
        "fast_mean": 1.5 * np.log(averages.fast / use + 0.2),
        "middle_mean": 2 * np.log(averages.middle / use + 0.2),
        "slow_mean": 2 * averages.slow / use - 1.8,
        "censored_mean": 2 * law.mean / use - 1.8,
        "active_mean": averages.active / use - 1,
        "root_mean": 2 * averages.root**2 / use - 1.5,
        "variation": np.log(np.sqrt(law.variance) / use + 0.05) + 0.7,
        "typical_change": np.log(averages.change / use + 0.1) + 0.5,
        "reports": 4 / (1 + np.minimum(law.reports, MEMORY)) - 0.5,
        "last_served": np.log(memory.served / use + 0.3),
        "ran_out": memory.ran_out - 0.25,
        "ran_out_share": 2 * memory.ran_out_share - 0.5,
        "unheard": 2 - 6 / (3 + np.minimum(memory.unheard, YEAR)),
        "idle": 2 - 6 / (3 + np.minimum(memory.idle, YEAR)),
        "idle_share": 2 * averages.idle,
        "never_used": 1.0 * (averages.active == 0),
    }


def _of_last_year(memory: Memory, use: Floats, lead: Units) -> Features:
    # A report that is missing, or counts for little, is filled up with the site's usual use.
    months = memory.values[:, :YEAR] / use[:, None] + (1 - memory.weights[:, :YEAR])
    ahead = np.arange(_LONGEST_LEAD + 1)[:, None] <= lead[:, None]
    coming = (months[:, ::-1][:, : _LONGEST_LEAD + 1] * ahead).sum(axis=1) / (lead + 1)
    return {
        "last_use": np.log(months[:, 0] + 0.3),
        "use_before": np.log(months[:, 1] + 0.3),
        "year_mean": 2 * months.mean(axis=1) - 1.8,
        "year_peak": np.log(months.max(axis=1) + 0.5) - 1,
        "year_ago": np.log(months[:, -1] + 0.3),
        "year_ago_ahead": np.log(coming + 0.3),
    }


def _season(memory: Memory, use: Floats) -> tuple[Floats, Features]:
    """How far above its usual level all use was in the next twelve steps of earlier years."""
    # Steady sites show a season best.
    trust = use**2 / (memory.law.variance + 0.05 * use**2) * np.sqrt(use) * (memory.law.reports > 0)
    trust /= np.maximum(trust.sum(axis=1, keepdims=True), 1e-12)
    known = (memory.weights @ trust[..., None]).reshape(-1, 2, YEAR)
    levels = (memory.values @ (trust / use)[..., None]).reshape(-1, 2, YEAR)
    usual = (levels.sum(axis=2, keepdims=True) + 0.1) / (known.sum(axis=2, keepdims=True) + 0.1)
    swings = np.minimum((levels / usual - known) / (known + 0.05), 2)
    season = ((swings * known).sum(axis=1) / (known.sum(axis=1) + 0.05))[:, ::-1]
    recent = np.minimum((levels - known)[:, 0] / (known[:, 0] + 0.05), 2)
    power, twice_seen = (season**2).mean(axis=1), (swings**2 * (known[:, 1:] > 0)).sum(axis=(1, 2))
    return season, {
        "level_now": 3 * recent[:, 0],
        "level_before": 3 * recent[:, 1],
        "season_now": 3 * season[:, -1],
        "season_before": 3 * season[:, -2],
        "season_later": season[:, 3:6].sum(axis=1),
        "season_depth": 4 * np.sqrt(power) - 0.7,
        "season_smoothness": 2 * (season[:, 1:] * season[:, :-1]).mean(axis=1) / (power + 1e-3)
        - 0.5,
        "season_fit": 3 * (swings[:, 0] * swings[:, 1]).sum(axis=1) / (twice_seen + 0.02),
    }
