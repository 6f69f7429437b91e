import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3 as sb3
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import VecNormalize

import agents
from ossa_gym import InputError, evaluate, run_episode
from tests.support import play


class Greedy:
    def __init__(self, model):
        self.predict = lambda observation: model.predict(observation, deterministic=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("action", ["refill", "binary"])
def test_sb3s_checker_is_silent(action):
    check_env(gym.make("OSSA-v0", action=action))


@pytest.mark.parametrize(
    ("algorithm", "policy", "settings", "arguments"),
    [
        ("PPO", "MlpPolicy", {"n_steps": 128}, {}),
        ("PPO", "SitePolicy", {"n_steps": 128}, {}),
        ("A2C", "MlpPolicy", {}, {"action": "binary", "show_horizon": False}),
        ("SAC", "MlpPolicy", {"buffer_size": 200}, {}),
        ("TD3", "MlpPolicy", {"buffer_size": 200}, {"scenario": "synthetic:sites=3"}),
    ],
)
def test_a_users_zip_costs_what_the_model_does_in_the_env(
    algorithm, policy, settings, arguments, here
):
    env = gym.make("OSSA-v0", **arguments)
    model = getattr(sb3, algorithm)(getattr(agents, policy, policy), env, seed=0, **settings)
    model.learn(110).save("mine")
    fresh = evaluate({"mine.zip": agents.from_sb3(model)}, env.spec.kwargs["scenario"], 1, runs=1)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    agent = agents.make("mine.zip")
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    assert fresh.equals(evaluate([agent], env.spec.kwargs["scenario"], 1, runs=1))
    cost = play(env, Greedy(model), seed=1)[2][-1]["cost"]
    assert run_episode(agent, env.unwrapped.instance).cost == cost
    with pytest.raises(InputError, match=r"serves exactly \d+ sites, but .* has 7"):
        evaluate([agent], "synthetic:sites=7")


def test_a_zip_that_would_give_wrong_numbers_is_refused(here):
    sb3.A2C("MlpPolicy", "Pendulum-v1").save("other")
    sb3.A2C("MlpPolicy", VecNormalize(agents.OSSAVecEnv())).learn(5).save("scaled")
    sb3.SAC("MlpPolicy", VecNormalize(agents.OSSAVecEnv()), buffer_size=9).learn(5).save("sac")
    (here / "text.zip").write_text("not a zip")
    for name, message in {
        "other.zip": "not those of an OSSA env",
        "scaled.zip": "behind VecNormalize",
        "sac.zip": "behind VecNormalize",
        "text.zip": "is not a zip that SB3",
    }.items():
        with pytest.raises(InputError, match=message):
            agents.make(name)
