"""Instances, strategies and loops that several test files share."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from ossa_gym import Instance
from ossa_gym.envs.actions import ACTIONS

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
STORED = ROOT / "tests" / "stored"
EPISODES = json.loads((CASES / "episodes.json").read_text())
IDS = [
    "OSSA-v0",
    "OSSA-Train-v0",
    "OSSA-Paper-v0",
    "OSSA-Taxi-v0",
    "OSSA-Vaccines-v0",
    "OSSA-Field-v0",
    "OSSA-Clinics-v0",
]
SPECS = [
    "gpa", "la-gpa", "la-gpa:distrust=0.05,error=2", "always-fill", "rho-greedy", "rho-coin-flip",
    "backlog", "never-ship", "random", "random:shield=1.5", "ppo", "ppo-shielded",
]  # fmt: skip


def small(**changes):
    """Two sites, of which the second is the cheaper, and three steps."""
    fields = {
        "shipment_cost": [3.0, 1.0],
        "capacity": [2, 2],
        "demand_bound": [3, 4],
        "penalty": 2.0,
        "supply": 7,
        "demand": [[3, 4], [2, 4], [3, 1]],
    }
    return Instance(**fields | changes)


def changed(instance, **changes):
    return Instance(**vars(instance) | changes)


@st.composite
def instances(draw, distinct_prices=False):
    """Short instances with every legal oddity: free sites, dear sites, b = 0, s = 0, p = 0."""
    sites, steps = draw(st.integers(1, 4)), draw(st.integers(1, 8))

    def each(values, **options):
        return draw(st.lists(values, min_size=sites, max_size=sites, **options))

    capacity, bound = each(st.integers(1, 6)), each(st.integers(0, 7))
    unit_cost = each(st.integers(0, 12), unique=distinct_prices)
    return Instance(
        np.multiply(unit_cost, capacity) / 4,
        capacity,
        bound,
        draw(st.sampled_from([2.0, 3.0, 0.7, 0.0])),
        draw(st.integers(0, 80)),
        [[draw(st.integers(0, b)) for b in bound] for _ in range(steps)],
        each(st.integers(0, 9)) if draw(st.booleans()) else None,
    )


@st.composite
def field_instances(draw):
    """Short instances with lead times, a restocked hub, or both."""
    plain, kind = draw(instances()), draw(st.sampled_from(["both", "lead", "restock"]))
    leads = [draw(st.integers(0, 3)) for _ in range(plain.sites)]
    restock = [draw(st.sampled_from([0, 5, 0, 1, 12])) for _ in range(plain.steps)]
    return changed(
        plain,
        supply=plain.supply if kind == "lead" else plain.supply // 8,
        initial_stock=plain.initial_stock if draw(st.booleans()) else None,
        lead_time=None if kind == "restock" else leads,
        restock=None if kind == "lead" else restock,
    )


@st.composite
def programme_instances(draw):
    """Short instances whose lost demand is hidden and often above b, mostly with a shown hub."""
    plain = draw(field_instances() | instances())

    def table(steps):
        rng = np.random.default_rng(draw(st.integers(0, 999)))
        return rng.choice([0, 0, 1, 2, 5, 20], (steps, plain.sites))

    return changed(
        plain,
        demand=table(plain.steps),
        history=table(draw(st.integers(0, 4))),
        hide_lost=True,
        show_hub=draw(st.sampled_from([True, True, False])),
    )


def modes_of(conditions):
    """The action modes that an env offers under these conditions."""
    return [mode for mode in ACTIONS if conditions.show_hub or mode != "target"]


@st.composite
def long_instances(draw):
    """Sites that ask in turns for hundreds of steps, so that the additive term is small."""
    sites = draw(st.integers(2, 3))
    prices = st.sampled_from([0.0, 0.5, 0.95, 0.2, 0.05, 1.0, 0.7, 1.3])
    price = np.array([draw(prices) for _ in range(sites)])
    capacity, bound = (np.array([draw(st.integers(1, 3)) for _ in range(sites)]) for _ in "cb")
    rng, rows = np.random.default_rng(draw(st.integers(0, 99))), [bound[None]]
    for _ in range(draw(st.integers(1, 3))):
        active = np.array([draw(st.booleans()) for _ in range(sites)])
        rows.append(rng.binomial(bound * active, 0.9, (400, sites)))
    instance = Instance(price * capacity, capacity, bound, 1.0, 0, np.vstack(rows))
    return instance.at_level(draw(st.sampled_from([0.5, 1.5, 0.3, 0.8, 0.1])))


def play(env, policy=None, seed=0):
    """Play an episode, by random actions without a policy. Return observations, rewards, infos."""
    observations, rewards, infos = [env.reset(seed=seed)[0]], [], []
    env.action_space.seed(seed)
    terminated = False
    while not terminated:
        action = policy.predict(observations[-1])[0] if policy else env.action_space.sample()
        observation, reward, terminated, truncated, info = env.step(action)
        assert truncated is False
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
    return observations, rewards, infos


class Constant:
    """A policy that always takes one action."""

    def __init__(self, action):
        self.action = action

    def predict(self, observation):
        return self.action, None


def python(*arguments, **options):
    """Run Python in a new process, and return what it printed."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wait_until(condition, process):
    """Wait for a process to reach some point. The limit only ends a hang."""
    for _ in range(12_000):
        if condition():
            return
        assert process.poll() is None, "the process ended too early"
        time.sleep(0.025)
    raise AssertionError("the process never got there")


def contents(folder):
    """Every file below a folder, hidden ones included, with its bytes."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def write_files(folder, files):
    """Write text or bytes under each name, making the folders on the way."""
    for name, content in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)
