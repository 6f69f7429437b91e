import gc
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import agents
from ossa_gym import AgentError, InputError, as_policy, evaluate, run_episode
from tests.agents.adapters.loops import AMPLE, SCARCE, harness_cost, make, own_cost


def fill(observation):
    return np.ones(3)


class EveryThirdStep:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic
        assert episode_start.tolist() == [state is None]
        steps = (state or 0) + 1
        return np.full(3, float(steps % 3 == 1)), steps


@pytest.mark.parametrize("wrap", [None, wrappers.ClipAction])
def test_the_state_is_carried_between_steps_and_cleared_between_episodes(wrap):
    cost = own_cost(EveryThirdStep(), make())
    for policy in (EveryThirdStep(), EveryThirdStep().predict):
        assert harness_cost(agents.from_policy(policy, wrap=wrap)) == cost


def test_predict_gets_only_the_arguments_that_it_takes():
    class Masked:
        def predict(self, observation, action_masks):
            return action_masks[1::2], None

    agent = agents.from_policy(Masked(), action="discrete")
    assert harness_cost(agent) == run_episode(agents.AlwaysFill(), SCARCE).cost


def test_a_function_may_keep_the_observations_but_is_warned_of_its_memory():
    seen = []

    def remembers(observation):
        seen.append(observation)
        return np.ones(3)

    with pytest.warns(UserWarning, match="changes its variable 'seen'"):
        run_episode(agents.from_policy(remembers), AMPLE)
    kept, seen = seen, []
    own_cost(remembers, make(AMPLE))
    assert np.array_equal(kept, seen)


@pytest.mark.parametrize("wrap", [None, lambda env: wrappers.StickyAction(env, 0.5)])
def test_a_random_policy_or_wrapper_varies_repeatably(wrap):
    rng = np.random.default_rng()
    policy = (lambda seen: seen[2:27:9] - 0.5) if wrap else (lambda _: rng.uniform(-1, 1, 3))
    episodes = evaluate([agents.from_policy(policy, wrap=wrap)], AMPLE, runs=4)
    assert episodes["cost"].nunique() > 2
    assert episodes.equals(evaluate([agents.from_policy(policy, wrap=wrap)], AMPLE, runs=4))


def test_a_wrapped_policy_plays_inside_a_guard_and_in_an_env():
    wrapped = agents.from_policy(fill, wrap=lambda env: wrappers.FrameStackObservation(env, 2))
    cost = run_episode(agents.Ledger(agents.AlwaysFill()), SCARCE).cost
    assert harness_cost(agents.Ledger(wrapped)) == cost
    env = make()
    assert own_cost(as_policy(wrapped, env), env) == own_cost(fill, make())


def test_wrappers_are_closed_and_leave_no_thread_behind():
    closed = []

    class Closing(gym.Wrapper):
        def close(self):
            closed.append(True)

    gc.collect()
    before = threading.active_count()
    evaluate([agents.from_policy(fill, wrap=Closing)], SCARCE, runs=3)
    assert (len(closed), threading.active_count()) == (3, before)


class Peeks(gym.ObservationWrapper):
    def observation(self, observation):
        return observation * self.unwrapped.instance.supply


class Idles(gym.Wrapper):
    def step(self, action):
        return None, 0, False, False, {}


def vector(env):
    return DummyVecEnv([lambda: env])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wrap": lambda env: wrappers.TimeLimit(env, 29)}, "ends the episode after step 29"),
        ({"wrap": lambda env: wrappers.TimeLimit(env, 2), "show_horizon": False}, "after step 2"),
        ({"wrap": wrappers.NormalizeObservation}, "update_running_mean = False"),
        ({"wrap": lambda env: VecNormalize(vector(env))}, "training = False"),
        ({"wrap": lambda env: VecFrameStack(env, 2)}, "put a DummyVecEnv under it"),
        ({"wrap": lambda env: make()}, "does not hold the one env"),
        ({"wrap": lambda env: None}, "returned a NoneType"),
        ({"wrap": Peeks}, r"reads instance\.supply"),
        ({"wrap": Idles}, "never step the env"),
        ({"wrap": [Peeks]}, "wrap is a list"),
        ({"action": "all"}, "unknown action"),
        ({"show_horizon": "no"}, "show_horizon is 'no'"),
    ],
)
def test_what_the_harness_cannot_match_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        run_episode(agents.from_policy(fill, **options), SCARCE)


class Forgets:
    def predict(self, observation):
        return np.ones(3), "memory"


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (agents.GPA(), "is an agent already"),
        (Forgets, "give an object of it"),
        ("model.zip", "policy is a str"),
        (Forgets(), "memory would be lost"),
        (lambda _: (np.ones(3), None), "returned a pair"),
        (lambda _: np.ones(2), r"action has shape \(2,\)"),
    ],
)
def test_what_is_no_policy_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        run_episode(agents.from_policy(policy), SCARCE)


def test_an_error_in_a_wrapper_is_blamed_on_the_agent():
    agent = agents.from_policy(
        fill, wrap=lambda env: wrappers.TransformReward(env, lambda _: 1 / 0)
    )
    with pytest.raises(AgentError, match="'fill' failed in run 0 at step 2: ZeroDivisionError"):
        run_episode(agent, SCARCE)
