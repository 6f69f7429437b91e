"""Hidden lost demand and future deliveries reach no agent, by any route."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import agents
from ossa_gym import Agent, OSSAEnv, parallel_env, run_episode
from ossa_gym.envs import env_batch
from ossa_gym.envs.actions import CHOICES
from ossa_gym.envs.coding import Coder
from ossa_gym.model import simulation
from tests.support import changed, modes_of, programme_instances

# Each route yields, for each step, the stock that is left and everything that was told by then.


class Spy(Agent):
    """Keeps its briefing and views, and what a released policy would observe of them."""

    def start(self, briefing):
        super().start(briefing)
        self.told, self.rng = [], np.random.default_rng(0)
        self.coder = Coder(briefing, "top-up", ("paper", "field"))

    def act(self, view):
        briefing = self.briefing
        sites = {name: view.records[name] for name in view.records.dtype.names}
        first = briefing.records.tolist(), briefing.history, briefing.penalty, briefing.granted
        coded = self.coder.observe(view).copy(), self.coder.masks(view)
        self.told.append((view.stock, [first, vars(view) | {"records": sites}, coded]))
        return self.rng.integers(0, 7, view.stock.shape)


def harness(instance, mode):
    spy = Spy()
    run_episode(agents.Ledger(spy) if mode == "binary" else spy, instance)
    return spy.told


def steps_of(env, lanes, first, step, instance, mode):
    told = first
    for number in range(instance.steps):
        masks = lanes.action_masks() if mode in CHOICES else None
        yield lanes.episodes.online["stock"][0].copy(), [told, masks]
        if number < instance.steps - 1:  # The last info tells the cost.
            told = step()
    env.close()


def sampled(space, mode):
    return space.sample() % 7 if mode == "units" else space.sample()


def single(instance, mode):
    env = OSSAEnv(instance=instance, action=mode, fixed_info=instance.steps % 2 == 0)
    env.action_space.seed(0)

    def step():
        observation, _, *rest = env.step(sampled(env.action_space, mode))
        return observation, rest

    return steps_of(env, env._lanes, env.reset(), step, instance, mode)


def vector(instance, mode):
    env = gym.make_vec("OSSA-v0", 1, instance=instance, action=mode)
    env.action_space.seed(0)

    def step():
        observations, _, *rest = env.step(sampled(env.action_space, mode))
        return observations, rest

    return steps_of(env, env._lanes, env.reset(), step, instance, mode)


def sb3(instance, mode):
    env = agents.OSSAVecEnv(1, instance=instance, action=mode, ledger=1.5)
    env.action_space.seed(0)

    def step():
        observations, _, *rest = env.step(sampled(env.action_space, mode)[None])
        return observations, rest

    return steps_of(env, env._lanes, env.reset(), step, instance, mode)


def pettingzoo(instance, mode):
    env = parallel_env(instance=instance, action=mode)
    for place, name in enumerate(env.possible_agents):
        env.action_space(name).seed(place)

    def step():
        actions = {name: sampled(env.action_space(name), mode) for name in env.agents}
        observations, _, *rest = env.step(actions)
        return observations, rest, env.state()

    return steps_of(env, env._lanes, env.reset(), step, instance, mode)


ROUTES = [harness, single, vector, sb3, pettingzoo]


def check_that_nothing_leaks(route):
    @settings(max_examples=25, phases=[Phase.generate], report_multiple_bugs=False)
    @given(programme_instances(), st.data())
    def check(instance, data):
        mode = data.draw(st.sampled_from(modes_of(instance.conditions)))
        stocks, told = zip(*route(instance, mode), strict=True)
        ran_out = np.zeros_like(instance.demand)
        ran_out[: len(stocks)] = np.equal(stocks, 0)
        other = changed(instance, demand=instance.demand + ran_out * data.draw(st.integers(1, 50)))
        np.testing.assert_equal([one for _, one in route(other, mode)], list(told))

        if instance.restock is not None:
            known = data.draw(st.integers(1, instance.steps))
            later = (np.arange(instance.steps) >= known) * data.draw(st.integers(1, 50))
            other = changed(instance, restock=instance.restock + later)
            np.testing.assert_equal([one for _, one in route(other, mode)][:known], [*told[:known]])

    check()


@pytest.mark.parametrize("route", ROUTES)
def test_lost_demand_and_future_deliveries_never_leak(route):
    check_that_nothing_leaks(route)


def tell_the_true_demand(patch):
    honest = simulation.told_under
    patch(simulation, "told_under", lambda on, *rest: honest(replace(on, hide_lost=False), *rest))


def show_the_whole_supply(patch):
    honest = simulation.open_lanes

    def open_lanes(books, hidden, told, *rest):
        honest(books, hidden, told, *rest)
        told.hubs["stock"] = hidden.hubs["supply"]

    patch(simulation, "open_lanes", open_lanes)


def give_the_penalty(patch):
    patch(env_batch, "_KEYS_OF_LOSS", ())


@pytest.mark.parametrize(
    ("plant", "route"),
    [
        *(
            (plant, route)
            for plant in (tell_the_true_demand, show_the_whole_supply)
            for route in ROUTES
        ),
        *((give_the_penalty, route) for route in ROUTES[1:]),
    ],
)
def test_a_planted_leak_is_found(plant, route, monkeypatch):
    plant(monkeypatch.setattr)
    with pytest.raises(AssertionError, match="not equal"):
        check_that_nothing_leaks(route)
