"""A second look at a study's instances: their lead times, and what is proven on them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ossa_gym.model.agent import Agent
from ossa_gym.model.batch import Batch
from ossa_gym.model.guarantee import Guarantee, NoGuarantee, beyond_every_proof
from ossa_gym.study.plan import Study

_CELLS_AT_ONCE = 4_000_000


def lead_times(study: Study) -> tuple[int, int] | None:
    """The shortest and the longest lead time in a study, or None if it has no lead times."""
    if not study.design.scenario.field_conditions.lead_times:
        return None
    leads = [batch.lead_time for batch in batches(study) if batch.lead_time is not None]
    return min(int(one.min()) for one in leads), max(int(one.max()) for one in leads)


def proofs(study: Study, episodes: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The summary's cells on what is proven about each agent on the study's instances.

    An agent has a bound only if its proof covers every one of them.
    """
    answers: dict[str, list[Guarantee | NoGuarantee]] = {
        name: [] for name, agent in study.agents.items() if _claims_a_proof(agent)
    }
    for batch in batches(study) if answers else ():
        for name, so_far in answers.items():
            so_far.append(beyond_every_proof(batch) or study.agents[name].guarantee_on(batch))
    return {
        name: _cells(found, episodes[episodes["agent"] == name]) for name, found in answers.items()
    }


def _claims_a_proof(agent: Agent) -> bool:
    return agent.bound is not None or type(agent).guarantee_on is not Agent.guarantee_on


def _cells(answers: list[Guarantee | NoGuarantee], rows: pd.DataFrame) -> dict[str, Any]:
    guarantees = [answer for answer in answers if isinstance(answer, Guarantee)]
    for answer in answers:
        if isinstance(answer, NoGuarantee):
            return {"why_no_bound": answer.reason}
    alpha = np.concatenate([one.alpha for one in guarantees])
    additive = np.concatenate([one.additive for one in guarantees])
    # A fixed table has one instance, which serves every run.
    instance = rows["run"].to_numpy() % len(alpha)
    alpha, additive = alpha[instance], additive[instance]
    with np.errstate(divide="ignore", invalid="ignore"):
        guaranteed = alpha + np.where(additive > 0, additive / rows["opt_cost"].to_numpy(), 0)
    return {
        "bound": alpha.max(),
        "lowest_bound": alpha.min(),
        "guaranteed_mean_ratio": guaranteed.mean(),
        "guaranteed_max_ratio": guaranteed.max(),
    }


def batches(study: Study) -> Iterator[Batch]:
    """Each instance of a study once, in the order of the runs, a few at a time."""
    design = study.design
    runs = design.cases or max(study.runs.values())
    steps, sites = design.scenario.shape
    size = max(1, _CELLS_AT_ONCE // (steps * sites))
    for first in range(0, runs, size):
        yield design.draw(range(first, min(first + size, runs)))[0]
