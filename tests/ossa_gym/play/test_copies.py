import importlib
import random
import sys
from concurrent.futures import Future
from functools import partial

import cloudpickle
import gymnasium as gym
import numba
import numpy as np
import pytest
import scipy.stats
import torch
from gymnasium.spaces import Box

import agents
from ossa_gym import Agent, as_policy, evaluate, run_episode, summarize
from ossa_gym.study import pool
from tests.support import small, write_files

TABLE = small(supply=60, demand=[[3, 4]] * 12)
SHARED = np.random.default_rng(0)


class Slotted:
    __slots__ = ("rng",)

    def __init__(self):
        self.rng = np.random.default_rng(0)

    def __call__(self):
        return self.rng.random()


def nested():
    held = {"deep": [(np.random.default_rng(0),)]}
    return lambda: held["deep"][0][0].random()


DRAWS = {
    "numpy": lambda: np.random.default_rng(0).random,
    "unseeded": lambda: np.random.default_rng().random,
    "mersenne": lambda: np.random.Generator(np.random.MT19937(0)).random,
    "spawned": lambda: partial(lambda rng: rng.spawn(1)[0].random(), np.random.default_rng(0)),
    "legacy": lambda: np.random.RandomState(0).rand,
    "python": lambda: random.Random(0).random,
    "torch": lambda: partial(torch.rand, (), generator=torch.Generator().manual_seed(0)),
    "space": lambda: Box(0, 1, (), seed=0).sample,
    "slots": Slotted,
    "closure": nested,
    "module": lambda: lambda: SHARED.random(),
    "global numpy": lambda: lambda: np.random.rand(),  # noqa: NPY002
    "global python": lambda: lambda: random.random(),
    "global torch": lambda: lambda: torch.rand(()),
}


class Coin(Agent):
    def __init__(self, draw):
        self.draw = draw

    def act(self, view):
        return view.refill * (float(self.draw()) < 0.5)


class NoisyGPA(agents.GPA):
    """It inherits `batched` and `deterministic`, as a user's first attempt would."""

    def __init__(self):
        super().__init__()
        self.rng = np.random.default_rng(0)

    def act(self, view):
        return super().act(view) * (self.rng.random(view.refill.shape) < 0.5)


def costs(agent, runs=6, **options):
    return evaluate([agent], TABLE, runs=runs, **options)["cost"].tolist()


@pytest.mark.filterwarnings("ignore:.*seems to have no seed")
@pytest.mark.parametrize("make", DRAWS.values(), ids=DRAWS)
def test_runs_differ_and_depend_on_the_seed_and_the_run_alone(make):
    first = costs(Coin(make()))
    assert len(set(first)) > 2
    assert costs(Coin(make()), runs=4) == first[:4]
    assert costs(cloudpickle.loads(cloudpickle.dumps(Coin(make())))) == first
    assert costs(Coin(make()), seed=1) != first


SEEDED = {
    "numpy": lambda seed: np.random.default_rng(seed).random,
    "legacy": lambda seed: np.random.RandomState(seed).rand,
    "python": lambda seed: random.Random(seed).random,
    "torch": lambda seed: partial(torch.rand, (), generator=torch.Generator().manual_seed(seed)),
    "space": lambda seed: Box(0, 1, (), seed=seed).sample,
    "closure": lambda seed: (lambda rng: lambda: rng.random())(np.random.default_rng(seed)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", SEEDED.values(), ids=SEEDED)
def test_the_seed_that_the_user_gave_matters(make):
    assert costs(Coin(make(1))) == costs(Coin(make(1))) != costs(Coin(make(2)))


def test_a_seed_that_cannot_be_told_from_none_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="seems to have no seed"):
        costs(Coin(np.random.default_rng(2**127).random), runs=1)


INSTALLED = """
import numpy as np, ossa_gym
from . import dice
class Mixed(ossa_gym.Agent):
    shared = np.random.default_rng(1)
    def act(self, view):
        return view.refill * (self.shared.random() + dice.roll() < 1)
"""


def test_an_installed_agent_repeats_in_a_worker_that_imports_it_afresh(here, monkeypatch):
    dice = "import random\nDICE = random.Random(2)\ndef roll(): return DICE.random()"
    write_files(here / "site-packages/lucky", {"__init__.py": INSTALLED, "dice.py": dice})
    monkeypatch.syspath_prepend(here / "site-packages")

    class Worker:
        def capacity(self):
            return 1

        def start(self, task):
            packed = cloudpickle.dumps(task)
            with monkeypatch.context() as patch:
                for name in ("lucky", "lucky.dice"):
                    patch.delitem(sys.modules, name)
                function, arguments = cloudpickle.loads(packed)
                (future := Future()).set_result(function(*arguments))
            return future

    agent = importlib.import_module("lucky").Mixed()
    agent.shared.random()  # The worker's module will not have seen this.
    first = costs(agent)
    assert len(set(first)) > 2
    assert costs(agent) == first
    monkeypatch.setattr(pool, "Pool", partial(pool.Pool, Worker()))
    assert costs(agent) == first


@pytest.mark.parametrize("guard", [lambda agent: agent, partial(agents.Shield, alpha=3)])
def test_a_random_subclass_of_a_rule_gets_many_runs_and_an_interval(guard):
    episodes = evaluate([guard(NoisyGPA())], TABLE)
    assert len(episodes) == 30
    assert summarize(episodes)["ci_low"].notna().all()
    assert costs(guard(NoisyGPA()), runs=3) == episodes["cost"].tolist()[:3]


def test_two_generators_of_one_agent_draw_different_numbers():
    one, other = np.random.default_rng(0), np.random.default_rng(1)
    assert len(set(costs(Coin(lambda: one.random() < other.random())))) > 2


def test_the_callers_generators_are_left_as_they_were():
    def states():
        legacy = np.random.get_state()[1].tolist()  # noqa: NPY002
        shared = SHARED.bit_generator.state, SHARED.bit_generator.seed_seq.entropy
        return shared, legacy, random.getstate(), torch.get_rng_state().tolist()

    before = states()
    costs(Coin(lambda: SHARED.random() * random.random() + torch.rand(()) / 4))
    assert states() == before


@pytest.mark.parametrize("spec", ["gpa", "ppo"])
def test_a_deterministic_agent_that_has_played_still_gets_one_run(spec):
    agent = agents.make(spec)
    run_episode(agent, TABLE)
    assert len(evaluate([agent], TABLE)) == 1


def test_a_deterministic_agent_that_draws_from_a_global_generator_is_pointed_to_the_briefing():
    agent = Coin(lambda: np.random.rand())  # noqa: NPY002
    agent.deterministic = True
    with pytest.warns(UserWarning, match=r"marked as deterministic.*briefing\.rng"):
        evaluate([agent], TABLE)


def test_the_lanes_of_a_vector_env_draw_different_numbers():
    envs = gym.make_vec("OSSA-v0", 6, instance=TABLE)
    policy, observations = as_policy(NoisyGPA(), envs), envs.reset(seed=0)[0]
    for _ in TABLE.demand:
        observations, _, _, _, info = envs.step(policy.predict(observations)[0])
    assert len(set(info["cost"])) > 2
    assert info["cost"][0] == run_episode(NoisyGPA(), TABLE).cost


def test_ctrl_c_that_numba_has_disguised_is_not_blamed_on_the_agent():
    def draw():
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as error:
            raise SystemError("returned a result with an exception set") from error

    with pytest.raises(KeyboardInterrupt):
        costs(Coin(draw))


def test_a_compiled_function_or_a_library_does_not_make_an_agent_random():
    half = numba.njit(lambda: 0.4)
    agent = Coin(lambda: half.py_func() * scipy.stats.norm.cdf(1))
    agent.deterministic = True
    assert len(evaluate([agent], TABLE)) == 1
