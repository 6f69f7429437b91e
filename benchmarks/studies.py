"""The paper's synthetic study beside a plain NumPy loop, and how a study grows with its size."""

import math
import time
from statistics import fmean

import numpy as np

import agents
import ossa_gym
from agents.cli.reproduce import AGENTS, BETAS
from benchmarks.process import Measurement, measured
from ossa_gym.study.plan import DEFAULT_LEVELS, DEFAULT_RUNS

EPISODES = len(BETAS) * len(AGENTS) * DEFAULT_RUNS * len(DEFAULT_LEVELS)

_WARM = "import agents, ossa_gym; ossa_gym.evaluate([agents.GPA()], runs=1)"


def paper_study() -> tuple[float, Measurement, Measurement]:
    """Every episode of `--reproduce synthetic`: by the plain loop, in one process, and in two.

    They take turns, one cost distribution at a time, so that a busy spell slows them all alike.
    """
    plain, alone, shared = [], [], []
    for beta in BETAS:
        study = (
            f"len(ossa_gym.evaluate(map(agents.make, {AGENTS}), 'paper:beta={beta}', workers=%d))"
        )
        plain.append(_plain_loop_seconds())
        alone.append(measured(_WARM, study % 1))
        plain.append(_plain_loop_seconds())
        shared.append(measured(_WARM, study % 2))
    return fmean(plain), _total(alone), _total(shared)


def _total(parts: list[Measurement]) -> Measurement:
    seconds, peak = sum(one.seconds for one in parts), max(one.megabytes for one in parts)
    return Measurement(sum(one.value for one in parts), seconds, peak)


def _plain_loop_seconds() -> float:
    """The seconds that `_plain_gpa` would take for as many episodes, from one at each ρ."""
    instance = ossa_gym.make_scenario("paper").sample(np.random.default_rng(0))
    sample = [instance.at_level(float(level)) for level in DEFAULT_LEVELS]
    began = time.perf_counter()
    costs = [_plain_gpa(one) for one in sample]
    seconds = time.perf_counter() - began
    if not math.isclose(costs[3], ossa_gym.run_episode(agents.GPA(), sample[3]).cost):
        raise RuntimeError("the plain loop and the harness disagree")
    return seconds / len(sample) * EPISODES


def sized(sites: int = 50, steps: int = 1000, runs: int = 60) -> Measurement:
    """GPA at 12 levels on a synthetic scenario of this size: the best of three."""
    study = (
        f"ossa_gym.evaluate([agents.GPA()], 'synthetic:sites={sites},steps={steps}', runs={runs})"
    )
    return min((measured(_WARM, f"len({study})") for _ in range(3)), key=lambda one: one.seconds)


def levels(spec: str) -> tuple[float, float]:
    """The seconds of an agent on `paper` at the highest level alone, and at all twelve.

    The two take turns, and each is the best of three.
    """
    warm = (
        f"import agents, ossa_gym; agent = agents.make({spec!r}); ossa_gym.evaluate(agent, runs=1)"
    )
    studies = [f"len(ossa_gym.evaluate(agent, 'paper', {rho}))" for rho in (1.2, None)]
    turns = [[measured(warm, study).seconds for study in studies] for _ in range(3)]
    highest, twelve = map(min, zip(*turns, strict=True))
    return highest, twelve


def _plain_gpa(instance: ossa_gym.Instance) -> float:
    """One episode as one would write it first: NumPy over the sites, Python over the steps."""
    order = np.argsort(instance.shipment_cost / instance.capacity, kind="stable")
    w, c, b = instance.shipment_cost[order], instance.capacity[order], instance.demand_bound[order]
    gamma = np.minimum(1, instance.penalty * c / (3 * w))
    stock, demanded, received = b.copy(), np.zeros_like(b), np.zeros_like(b)
    left, cost = instance.supply, 0.0
    for demand in instance.demand[:, order]:
        cost += instance.penalty * np.maximum(demand - stock, 0).sum()
        stock = np.maximum(stock - demand, 0)
        demanded += demand
        request = c * -(-np.maximum(b - stock, 0) // c) * (received <= gamma * demanded)
        sent = np.clip(left - (np.cumsum(request) - request), 0, request)
        left -= sent.sum()
        cost += (w * -(-sent // c)).sum()
        stock += sent
        received += sent
    return float(cost)
