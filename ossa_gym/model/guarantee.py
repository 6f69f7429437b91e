"""What a proof promises about an agent's cost, and the instances that a proof can cover."""

import warnings
from dataclasses import dataclass

import numpy as np

from ossa_gym.model.batch import Batch
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.types import TOLERANCE, Floats


@dataclass(frozen=True)
class Guarantee:
    """The promise that cost ≤ alpha · OPT + additive, for each instance of a batch."""

    alpha: Floats  # (rows,)
    additive: Floats  # (rows,)


@dataclass(frozen=True)
class NoGuarantee:
    """No proof covers these instances. The reason is empty if the agent has no proof at all."""

    reason: str = ""


def additive_terms(batch: Batch) -> Floats:
    """The cost that a bound allows on top of its ratio, for each instance.

    It is 3pΣ(cover + c). A hub that gets deliveries adds (deliveries + 1) · max w, since it may
    send one part-filled shipment each time that it runs empty. The maximum is over the sites to
    which an agent with a bound may ship, which are those with w ≤ pc and b > 0.
    """
    units = (batch.cover + batch.capacity).sum(axis=1, dtype=np.float64)
    part_filled = np.where(batch.deliveries > 0, batch.deliveries + 1, 0)
    worthwhile = batch.shipment_cost <= batch.penalty[:, None] * batch.capacity * (1 + TOLERANCE)
    dearest = (batch.shipment_cost * (worthwhile & (batch.demand_bound > 0))).max(axis=1)
    return np.asarray(3 * batch.penalty * units + part_filled * dearest)


def beyond_every_proof(batch: Batch) -> NoGuarantee | None:
    """Say why no agent at all has a bound on these instances, or return None if one may have.

    Every proof needs the agent to see all the demand, and needs b to limit it.
    """
    if batch.hide_lost:
        return NoGuarantee("no bound is proven where lost demand is hidden")
    return None


def warn_if_beyond_every_proof(batch: Batch, figure: str) -> None:
    """Warn the caller of the public function `figure` if what it returns promises nothing."""
    if void := beyond_every_proof(batch):
        warnings.warn(f"{void.reason}, so {figure} promises nothing here", stacklevel=3)


def general_guarantee(alpha: float | Floats, batch: Batch) -> Guarantee | NoGuarantee:
    """The promise of a bound that was proven for any stock, any lead times and any deliveries."""
    alphas = np.full(len(batch.penalty), alpha)
    return beyond_every_proof(batch) or Guarantee(alphas, additive_terms(batch))


def papers_guarantee(alpha: float | None, batch: Batch) -> Guarantee | NoGuarantee:
    """The promise of a bound that was proven under the paper's assumptions, where those hold."""
    if alpha is None:
        return NoGuarantee()
    if void := beyond_every_proof(batch):
        return void
    delayed = batch.lead_time is not None and bool(batch.lead_time.any())
    if conditions := Conditions(delayed, batch.restock is not None):
        return NoGuarantee(f"its proof does not cover {conditions}")
    if (batch.initial_stock != batch.demand_bound).any():
        return NoGuarantee("its proof needs each site to start with a stock equal to its bound b")
    return general_guarantee(alpha, batch)
