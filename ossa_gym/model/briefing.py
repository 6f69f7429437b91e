"""Briefing an agent and asking it for requests. It is told only what it has declared to need."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ossa_gym.errors import InputError, argument, number, one_of
from ossa_gym.model.advice import Advice, perturbed
from ossa_gym.model.agent import Agent
from ossa_gym.model.arrays import as_request, frozen
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import Units
from ossa_gym.model.view import Briefing, View

NEEDS = ("horizon", "rho", "advice", "hub")

_ACTING, _ADVISING = 1, 2  # Stream 0 makes the run's instance.


@dataclass(frozen=True)
class Origin:
    """Where episodes come from, which fixes their random numbers and their advice."""

    seed: int
    runs: Sequence[int]  # one a lane
    forecast: Advice | None = None

    def rng(self, lane: int, stream: int) -> np.random.Generator:
        """A generator that depends on the seed and the run alone."""
        key = (int(self.runs[lane]), stream)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def check_agent(agent: object) -> Agent:
    """Return `agent`, or raise an error if it is no agent or declares an unknown need."""
    if not isinstance(agent, Agent):
        remedy = "give an object of a subclass of ossa_gym.Agent"
        if isinstance(agent, str):
            remedy = f"make it first, with agents.make({agent!r})"
        raise InputError(f"{agent!r} is not an agent; {remedy}")
    if isinstance(agent.needs, str):
        raise InputError(f"needs is {agent.needs!r}; write a tuple, ({agent.needs!r},)")
    for need in agent.needs:
        one_of("need", need, NEEDS)
    if agent.advice_error is not None:
        number("advice_error", agent.advice_error)
    return agent


def check_served(agent: Agent, name: str, conditions: Conditions) -> None:
    """Refuse an agent that needs something which these conditions do not show."""
    if "hub" in agent.needs and not conditions.show_hub:
        raise InputError(
            f"{name} needs to see the hub's stock, which is not shown here; add show_hub=true to "
            f"the scenario's spec, or {argument('show_hub', True)} to your own table or instance"
        )


def name_of(agent: Agent) -> str:
    """The label of an agent in results."""
    return agent.name or type(agent).__name__


def knowledge(agent: Agent, forecast: Advice | None) -> list[str]:
    """What an agent knows beyond the site parameters and the past, in words."""
    if agent.advice_error is None and forecast is not None:
        advice = "the forecast"
    else:
        advice = f"advice (η = {agent.advice_error:g}s)" if agent.advice_error else "perfect advice"
    words = {"horizon": "horizon", "rho": "ρ", "advice": advice, "hub": "the hub's stock"}
    return [words[need] for need in NEEDS if need in agent.needs] + list(agent.background)


def brief(agent: Agent, episodes: Simulation, origin: Origin) -> Briefing:
    """The briefing for all lanes if the agent is batched, else for the only lane."""
    check_served(agent, name_of(agent), episodes.conditions)
    hubs, batched = episodes.hubs, agent.batched
    history = np.array([episodes.histories[table] for table in hubs["table"].tolist()])
    granted: dict[str, Any] = {}
    if "horizon" in agent.needs:
        granted["horizon"] = _per_episode(hubs["horizon"], batched)
    if "rho" in agent.needs:
        demand = episodes.final_demand.sum(axis=1)
        share = np.where(hubs["supply"] < demand, hubs["supply"] / np.maximum(demand, 1), 1.0)
        granted["rho"] = _per_episode(share, batched)
    if "advice" in agent.needs:
        rows = np.array([_predict(agent, episodes, origin, lane) for lane in range(len(hubs))])
        demands = rows[:, 1:] if batched else rows[0, 1:]
        granted["advice"] = Advice(_per_episode(rows[:, 0], batched), demands)
    return Briefing(
        frozen(episodes.profile if batched else episodes.profile[0]),
        _per_episode(hubs["penalty"], batched),
        [origin.rng(lane, _ACTING) for lane in range(len(hubs))],
        granted,
        episodes.conditions,
        frozen(history if batched else history[0]),
    )


def ask(agent: Agent, episodes: Simulation, step: int) -> Units:
    """Show the agent what it is told, and return its request as (lanes, sites)."""
    told = episodes.told
    records = frozen(told.online if agent.batched else told.online[0])
    signal, conditions = _per_episode(told.hubs["signal"], agent.batched), episodes.conditions
    stock = _per_episode(told.hubs["stock"], agent.batched) if conditions.show_hub else None
    view = View(records, step, signal, stock, conditions.hide_lost)
    request = as_request(agent.act(view), records.shape)
    # A read-only request would make Numba compile the step a second time.
    return (request if request.flags.writeable else request.copy()).reshape(episodes.online.shape)


def _per_episode(values: Any, batched: bool) -> Any:
    return frozen(values[:, None]) if batched else values[0].item()


def _predict(agent: Agent, episodes: Simulation, origin: Origin, lane: int) -> Any:
    """Return the advice for one lane: the predicted supply, and then each site's demand."""
    if agent.advice_error is None and origin.forecast is not None:
        origin.forecast.check_sites(episodes.online.shape[1])
        return np.append(origin.forecast.supply, origin.forecast.demand)
    # Noise is drawn in the hub's order, so that reordering the sites changes nothing.
    order = np.append(0, 1 + episodes.profile["queue"][lane])
    truth = np.append(episodes.hubs["supply"][lane], episodes.final_demand[lane]).astype(float)
    error = (agent.advice_error or 0) * truth[0]
    truth[order] = perturbed(truth[order], error, origin.rng(lane, _ADVISING))
    return truth
