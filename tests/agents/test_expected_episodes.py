import gymnasium as gym
import pytest

import agents
from ossa_gym import Instance, as_policy, run_episode
from tests.support import EPISODES, play

COSTS = ("cost", "transport", "penalty")


@pytest.mark.parametrize("case", EPISODES)
def test_the_harness_reproduces_every_shipment(case):
    for spec, expected in case["agents"].items():
        episode = run_episode(agents.make(spec), Instance(**case["instance"]))
        assert episode.received.tolist() == expected["received"], spec
        assert episode.exhausted_at == expected["exhausted_at"], spec
        for name in COSTS:
            assert getattr(episode, name) == pytest.approx(expected[name], rel=1e-12), spec


@pytest.mark.parametrize("case", EPISODES)
def test_the_env_reproduces_every_shipment(case):
    starts_full = "initial_stock" not in case["instance"]
    for action in ("units", "refill")[: 1 + starts_full]:
        env = gym.make("OSSA-v0", instance=Instance(**case["instance"]), action=action)
        for spec, expected in case["agents"].items():
            _, rewards, infos = play(env, as_policy(agents.make(spec), env))
            signals = [step for step, info in enumerate(infos, 1) if info["exhausted"]]
            assert [info["received"].tolist() for info in infos] == expected["received"], spec
            assert min(signals, default=None) == expected["exhausted_at"], spec
            totals = [-sum(rewards), *(sum(info[name] for info in infos) for name in COSTS[1:])]
            assert totals == pytest.approx([expected[name] for name in COSTS]), spec
            assert infos[-1]["opt_cost"] == pytest.approx(case["opt"])
