"""Steps a second through random actions, with their sampling and all resets included."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np

from ossa_gym import make_scenario

CARTPOLE, SINGLE, VECTOR = "CartPole-v1", "OSSA-v0", "OSSA-v0, 1,024 in a vector"
FIELD, FIELD_VECTOR = "OSSA-Field-v0", "OSSA-Field-v0, 1,024 in a vector"
CLINICS, CLINICS_VECTOR = "OSSA-Clinics-v0", "OSSA-Clinics-v0, 1,024 in a vector"
PLAIN_TWIN = {FIELD: SINGLE, FIELD_VECTOR: VECTOR, CLINICS: SINGLE, CLINICS_VECTOR: VECTOR}
_PEERS = {
    "or_gym_inventory": "or_gym_inventory/InvManagementLostSales-v0",
    "gym_invmgmt": "GymInvMgmt/MultiEchelon-v0",
}


def measure(rounds: int = 9) -> dict[str, float]:
    """Each env's median rate. They take turns, so that a busy spell slows them all alike."""
    with warnings.catch_warnings(action="ignore"):
        runs: dict[str, Callable[[], float]] = {
            CARTPOLE: partial(_single, gym.make("CartPole-v1"), 30_000),
            SINGLE: partial(_single, gym.make("ossa_gym:OSSA-v0"), 30_000),
            VECTOR: partial(_vector, gym.make_vec("OSSA-v0", 1024), 500),
            FIELD: partial(_single, gym.make("OSSA-Field-v0"), 30_000),
            FIELD_VECTOR: partial(_vector, gym.make_vec("OSSA-Field-v0", 1024), 500),
            CLINICS: partial(_single, gym.make("OSSA-Clinics-v0"), 30_000),
            CLINICS_VECTOR: partial(_vector, gym.make_vec("OSSA-Clinics-v0", 1024), 370),
        }
        for module, name in _PEERS.items():
            if find_spec(module):
                runs[name] = partial(_single, gym.make(f"{module}:{name}"), 1500)
        rates = [{name: run() for name, run in runs.items()} for _ in range(1 + rounds)]
    return {name: median(one[name] for one in rates[1:]) for name in runs}


def per_site_share(rates: dict[str, float], name: str) -> float:
    """The sites that an env steps in a second, as a share of those of its plain twin."""
    specs = gym.spec(name.partition(",")[0]).kwargs["scenario"], "synthetic"
    sites, plain = (make_scenario(spec).shape[1] for spec in specs)
    return rates[name] * sites / (rates[PLAIN_TWIN[name]] * plain)


def clinics_episode(sites: int = 200, steps: int = 36) -> float:
    """The seconds for one whole episode of OSSA-Clinics-v0, with its reset, at best."""
    env = gym.make("OSSA-Clinics-v0", scenario=f"clinics:sites={sites},steps={steps}")
    return min(10 * steps / _single(env, 10 * steps) for _ in range(5)) / 10


def _single(env: gym.Env[Any, Any], steps: int) -> float:
    began = time.perf_counter()
    env.reset()
    for _ in range(steps):
        _, _, terminated, truncated, _ = env.step(env.action_space.sample())
        if terminated or truncated:
            env.reset()
    return steps / (time.perf_counter() - began)


def _vector(envs: gym.vector.VectorEnv[Any, Any, Any], calls: int) -> float:
    began, steps = time.perf_counter(), 0
    envs.reset()
    for _ in range(calls):
        # The call that resets a lane is no step of it.
        info = envs.step(envs.action_space.sample())[4]
        steps += int(np.count_nonzero(info.get("_received", 0)))
    return steps / (time.perf_counter() - began)
