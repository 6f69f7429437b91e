"""The share of an episode's demand that was met, overall and at its worst-served sites."""

import numpy as np

from ossa_gym.model.types import Floats, Units

COLUMNS = ("share_met", "worst_tenth_met", "opt_share_met", "opt_worst_tenth_met")


def shares_met(demand: Units, unmet: Units, opt_unmet: Units) -> dict[str, Floats]:
    """An agent's shares and OPT's, from arrays of (episodes, sites), under the names in `COLUMNS`.

    The worst-served tenth is found in each episode, among the sites that had any demand, and is
    rounded up to whole sites. Its share is the mean of those sites' own shares, so a small site
    counts as much as a large one. An episode without any demand has shares of 1.

    >>> demand, unmet = np.array([[90, 10, 0]]), np.array([[9, 6, 0]])
    >>> shares = shares_met(demand, unmet, opt_unmet=np.array([[0, 10, 0]]))
    >>> [shares[column].item() for column in COLUMNS]
    [0.85, 0.4, 0.9, 0.0]
    """
    return dict(zip(COLUMNS, (*_shares(demand, unmet), *_shares(demand, opt_unmet)), strict=True))


def _shares(demand: Units, unmet: Units) -> tuple[Floats, Floats]:
    overall = 1 - unmet.sum(axis=1) / np.maximum(demand.sum(axis=1), 1)
    # A site without demand gets a share of 1, so it sorts behind every site that fell short.
    by_site = np.sort(1 - unmet / np.maximum(demand, 1), axis=1)
    tenth = np.maximum(-(-np.count_nonzero(demand, axis=1) // 10), 1)
    sums = np.cumsum(by_site[:, : tenth.max(initial=1)], axis=1)
    return overall, sums[np.arange(len(sums)), tenth - 1] / tenth
