from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib as contrib
import stable_baselines3 as sb3
import torch
from gymnasium import wrappers
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

import agents
from agents.adapters.zips import load_model
from agents.guards import Guards
from agents.learning.site_policy import SitePolicy, SiteSACPolicy, SiteTD3Policy
from ossa_gym import InputError, OSSAEnv, evaluate, read_observation, run_episode
from ossa_gym.envs.observation import ObservationLayout
from tests.agents.adapters.loops import AMPLE, FIELD, SCARCE, harness_cost, lively, make, own_cost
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
    if policy == "MlpPolicy":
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


def a2c(env, policy="MlpPolicy"):
    return lively(sb3.A2C(policy, env, seed=0, policy_kwargs={"net_arch": [16]}))


def sac(env, policy="MlpPolicy"):
    return lively(sb3.SAC(policy, env, buffer_size=9, seed=0, policy_kwargs={"net_arch": [16]}))


def lanes(instance=SCARCE, **options):
    return agents.OSSAVecEnv(instance=instance, **options)


def reloaded(model, **options):
    model.save("model")
    return type(model).load("model", **options)


@pytest.mark.parametrize("name", ["TRPO", "TQC", "CrossQ", "ARS", "DDPG"])
def test_a_zip_is_loaded_with_the_class_that_saved_it(name, here):
    kind = getattr(contrib, name, None) or getattr(sb3, name)
    settings = {} if name in ("TRPO", "ARS") else {"buffer_size": 9}
    model = lively(kind("MlpPolicy", make(), policy_kwargs={"net_arch": [8]}, **settings))
    model.save("model")
    assert isinstance(model, type(load_model(here / "model.zip")))
    assert harness_cost(agents.make("model.zip")) == own_cost(model, make())


@pytest.mark.parametrize("kind", [sb3.DQN, contrib.QRDQN])
def test_a_model_with_one_choice_for_all_sites_plays_through_its_wrapper(kind, here):
    def cheapest(env):
        return wrappers.TransformAction(env, lambda k: np.arange(3) < k, gym.spaces.Discrete(4))

    model = lively(kind("MlpPolicy", cheapest(make()), buffer_size=9))
    cost = own_cost(model, cheapest(make()))
    assert harness_cost(agents.from_sb3(model, wrap=cheapest)) == cost
    model.save("model")
    with pytest.warns(UserWarning, match='action="refill" and show_horizon=True are assumed'):
        assert harness_cost(agents.from_sb3(load_model(here / "model.zip"), wrap=cheapest)) == cost


def test_a_normalised_model_plays_on_frozen_statistics_or_is_refused(here):
    env = VecNormalize(lanes())
    model = a2c(env).learn(30)
    env.save("stats.pkl")
    frozen = VecNormalize.load("stats.pkl", lanes())
    frozen.training = False
    cost, count = own_cost(model, frozen), env.obs_rms.count
    assert cost != own_cost(model, make())
    for agent in (
        agents.from_sb3(model),
        agents.from_sb3(reloaded(model, env=frozen)),
        agents.from_sb3(reloaded(model, env=make()), normalize=env),
        agents.from_sb3(reloaded(model), normalize=here / "stats.pkl"),
        agents.from_sb3(model, wrap=wrappers.RecordEpisodeStatistics),
    ):
        assert harness_cost(agent) == cost
    assert (env.training, env.obs_rms.count) == (True, count)

    for adapt in (agents.from_sb3, agents.from_policy):
        with pytest.raises(InputError, match=r"behind VecNormalize.*normalize=stats\.pkl"):
            adapt(reloaded(model))
        with pytest.warns(UserWarning, match=r"behind VecNormalize.*normalize=stats\.pkl"):
            adapt(reloaded(model, env=make()))
    with pytest.warns(UserWarning, match="has seen 0 observations"):
        agents.from_sb3(reloaded(model, env=VecNormalize(lanes())))
    for normalize, message in [
        (VecNormalize(agents.OSSAVecEnv()), r"shape \(98,\), but the env gives \(35,\)"),
        ("absent.pkl", "cannot read the statistics in absent.pkl"),
        ("model.zip", "cannot read the statistics in model.zip"),
        (True, "normalize is a bool"),
    ]:
        with pytest.raises(InputError, match=message):
            agents.from_sb3(model, normalize=normalize)


@pytest.mark.parametrize("build", [a2c, sac])
@pytest.mark.filterwarnings("error")
def test_normalised_rewards_need_no_statistics(build, here):
    env = VecNormalize(lanes(), norm_obs=False)
    model = build(env).learn(5)
    for agent in (
        agents.from_sb3(model),
        agents.from_sb3(reloaded(model)),
        agents.from_sb3(reloaded(model, env=env)),
        agents.from_sb3(reloaded(model, env=make()), normalize=False),
        agents.from_sb3(reloaded(model), normalize=env),
    ):
        assert run_episode(agent, SCARCE).cost == own_cost(model, make())


def test_ars_shows_its_normalisation_too(here):
    model = contrib.ARS("LinearPolicy", VecNormalize(lanes()), n_delta=1).learn(1)
    with pytest.warns(UserWarning, match="behind VecNormalize"):
        agents.from_sb3(reloaded(model))


def test_an_off_policy_model_that_may_have_been_normalised_brings_a_warning(here):
    with pytest.warns(UserWarning, match="cannot tell .* behind VecNormalize"):
        agents.from_sb3(reloaded(sac(VecNormalize(lanes())).learn(5), env=make()))


@pytest.mark.parametrize(
    "guard", [{"shield": 1.5}, {"ledger": 4 / 3}, {"ledger": "best", "floor": 0.2}]
)
def test_a_model_is_scored_inside_the_guard_that_it_was_trained_in(guard, here):
    model = a2c(lanes(AMPLE, **guard))
    cost = own_cost(model, lanes(AMPLE, **guard))
    assert cost != own_cost(model, make(AMPLE))
    options = ",".join(f"{key}={value}" for key, value in guard.items())
    for agent in (
        agents.from_sb3(model),
        agents.from_policy(model),
        agents.from_sb3(reloaded(model)),
        agents.make("model.zip"),
        agents.make(f"model.zip:{options}"),
        Guards(**guard).around(agents.from_sb3(model)),
        agents.from_sb3(reloaded(a2c(make()), env=lanes(**guard))),
    ):
        assert agent.bound is not None
        assert harness_cost(agent, AMPLE) == cost


def test_credit_is_remembered_in_a_zip_and_other_marks_stay_as_released(here):
    with_credit, without = (lanes(FIELD, ledger="best", credit=one) for one in (True, False))
    model = a2c(with_credit)
    cost = own_cost(model, with_credit)
    assert cost != own_cost(model, without)
    assert harness_cost(agents.from_sb3(reloaded(model)), FIELD) == cost
    assert lanes(ledger=2).action_space.ossa_guards == {"shield": None, "ledger": 2, "floor": 0}


def test_a_model_leaves_its_guard_by_training_in_a_plain_env(here):
    model = a2c(lanes(AMPLE, ledger=4 / 3))
    guarded = own_cost(model, lanes(AMPLE, ledger=4 / 3))
    with pytest.warns(UserWarning, match=r"scored inside its guard.*\.agent"):
        assert harness_cost(agents.from_sb3(reloaded(model, env=make())), AMPLE) == guarded
    for env in (lanes(AMPLE), make(AMPLE)):
        model.set_env(env)
        agent = agents.from_sb3(model.learn(5))
        assert agent.bound is None
        assert harness_cost(agent, AMPLE) == own_cost(model, make(AMPLE))


class Contrary(sb3.A2C):
    def predict(self, observation, **options):
        return -super().predict(observation, **options)[0], None


@pytest.mark.parametrize("kind", [sb3.A2C, Contrary])
def test_an_agent_stays_as_it_is_when_its_model_and_its_statistics_move_on(kind):
    env = VecNormalize(lanes())
    model = lively(kind("MlpPolicy", env, seed=0)).learn(5)
    early = [agents.from_sb3(model), agents.from_sb3(model, wrap=wrappers.RecordEpisodeStatistics)]
    before = [run_episode(agent, SCARCE).cost for agent in early]
    model.learn(30, reset_num_timesteps=False)
    model.policy.action_net.bias.data += 1
    assert [run_episode(agent, SCARCE).cost for agent in early] == before
    assert run_episode(agents.from_sb3(model), SCARCE).cost != before[0]
    assert model.env is env


def test_the_guard_is_remembered_through_a_wrapper_that_replaces_a_space(here):
    env = VecFrameStack(lanes(AMPLE, shield=1.5), 2)
    model = a2c(env)
    agent = agents.from_sb3(
        reloaded(model), wrap=lambda one: VecFrameStack(DummyVecEnv([lambda: one]), 2)
    )
    assert harness_cost(agent, AMPLE) == own_cost(model, env)


class Halves(gym.Wrapper):
    def step(self, action):
        return super().step(action / 2)


class ShapesReward(gym.RewardWrapper):
    def reward(self, reward):
        return reward / 10


def halved(env):
    return wrappers.TransformObservation(env, lambda seen: seen / 2, env.observation_space)


@pytest.mark.parametrize(
    ("wrap", "name"),
    [
        (halved, "TransformObservation"),
        (Halves, "Halves"),
        (lambda env: wrappers.StickyAction(env, 0), "StickyAction"),
    ],
)
def test_a_model_is_warned_of_the_wrappers_that_it_was_trained_under(wrap, name):
    model = a2c(DummyVecEnv([make, lambda: wrap(make())]))
    with pytest.warns(UserWarning, match=f"^{name} may change .*`wrap=`"):
        assert harness_cost(agents.from_sb3(model)) == own_cost(model, make())
    assert harness_cost(agents.from_sb3(model, wrap=wrap)) == own_cost(model, wrap(make()))


def test_a_subclass_of_the_env_with_a_step_of_its_own_counts_as_a_wrapper():
    class Timid(OSSAEnv):
        def step(self, action):
            return super().step(action / 2)

    with pytest.warns(UserWarning, match=r"^Timid may change"):
        agents.from_sb3(a2c(Timid(instance=SCARCE)))


def test_wrappers_in_other_processes_are_noticed_too():
    envs = SubprocVecEnv([lambda: Monitor(Halves(make()))], "fork")
    model = a2c(VecMonitor(envs))
    with pytest.warns(UserWarning, match="^Halves may change"):
        agents.from_sb3(model)
    envs.close()
    with pytest.warns(UserWarning, match="can no longer be looked into"):
        agents.from_sb3(model)


def test_a_model_whose_wrappers_change_its_spaces_needs_them():
    with pytest.raises(InputError, match="give those with `wrap=`"):
        agents.from_sb3(a2c(wrappers.FrameStackObservation(make(), 2)))


def test_a_zip_shows_that_its_observations_were_changed(here):
    a2c(halved(make())).learn(5).save("model")
    with pytest.warns(UserWarning, match="observations that a wrapper had changed"):
        agents.make("model.zip")


@pytest.mark.filterwarnings("error")
def test_wrappers_that_only_shape_or_log_rewards_need_no_wrap(here):
    model = a2c(ShapesReward(Monitor(make(), "log"))).learn(5)
    assert harness_cost(agents.from_sb3(model)) == own_cost(model, make())
    model.env.close()


def test_wrappers_that_show_the_regret_reward_are_refused():
    class Shows(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = super().step(action)
            return observation + np.float32(reward), reward, *rest

    with pytest.raises(InputError, match="show the model its reward"):
        agents.from_sb3(a2c(Shows(make(reward="regret"))), wrap=Shows)
    agents.from_sb3(a2c(halved(make(reward="regret"))), wrap=halved)


def test_a_subclass_is_asked_through_its_own_predict():
    model = lively(Contrary("MlpPolicy", make()))
    assert harness_cost(agents.from_sb3(model)) == own_cost(model, make())


@pytest.mark.parametrize(
    ("kind", "policy", "options"),
    [
        (sb3.A2C, SitePolicy, {}),
        (sb3.A2C, SitePolicy, {"action": "binary", "show_horizon": False}),
        (sb3.A2C, SitePolicy, {"action": "discrete", "instance": FIELD}),
        (partial(sb3.SAC, buffer_size=9), SiteSACPolicy, {}),
        (partial(sb3.TD3, buffer_size=9), SiteTD3Policy, {}),
    ],
)
def test_a_site_policy_serves_any_number_of_sites(kind, policy, options, here):
    instance = options.get("instance", SCARCE)
    settings = {key: value for key, value in options.items() if key != "instance"}
    scenario = "synthetic:sites=5" + (",lead_time=1" if instance is FIELD else "")
    tiny = {"policy_kwargs": {"net_arch": [8]}}
    model = lively(kind(policy, gym.make("OSSA-v0", scenario=scenario, **settings), **tiny))
    model.save("model")
    twin = kind(policy, make(instance, **settings), **tiny)
    twin.policy.load_state_dict(model.policy.state_dict())
    cost = own_cost(twin, make(instance, **settings))
    assert harness_cost(agents.make("model.zip"), instance) == cost


@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning", "ignore:.*deprecated")
@pytest.mark.parametrize("action", ["refill", "binary", "discrete", "top-up"])
def test_a_site_policy_that_was_traced_on_one_observation_serves_a_batch(action):
    class Acts(torch.nn.Module):
        def __init__(self, policy):
            super().__init__()
            self.policy = policy

        def forward(self, observations):
            return self.policy(observations, deterministic=True)[0]

    envs = agents.OSSAVecEnv(4, action=action)
    acts, observations = Acts(a2c(envs, SitePolicy).policy), torch.tensor(envs.reset())
    assert torch.equal(torch.jit.trace(acts, observations[:1])(observations), acts(observations))


@pytest.mark.parametrize("outside", [VecNormalize, VecMonitor])
def test_a_site_policy_switches_off_only_sites_that_truly_need_nothing(outside):
    envs = outside(agents.OSSAVecEnv(8, action="discrete", rho=2))
    model = sb3.A2C(SitePolicy, envs, seed=0)
    model.policy.mlp_extractor.actor[1][0].bias.data = torch.tensor([-50.0, 50.0])
    observations, switched_off = envs.reset(), 0
    for _ in range(30):
        actions = model.predict(observations, deterministic=True)[0]
        assert actions[envs.unwrapped.action_masks()[:, 1::2]].all()
        switched_off += (actions == 0).sum()
        observations = envs.step(actions)[0]
    assert bool(switched_off) == (outside is VecMonitor)


def test_a_site_policy_refuses_observations_that_it_cannot_split():
    with pytest.raises(InputError, match="or use MlpPolicy"):
        a2c(wrappers.FrameStackObservation(make(), 2), SitePolicy)


def test_a_model_with_the_papers_features_plays_under_field_conditions_on_those():
    def papers_features(observation):
        features, layout = read_observation(observation), ObservationLayout(3, ("paper", "horizon"))
        blocks = np.stack([features[name] for name in layout.site_features], axis=1)
        return np.append(blocks, [features[name] for name in layout.global_features])

    model = a2c(make())
    cost = own_cost(
        lambda seen: model.predict(papers_features(seen), deterministic=True)[0], make(FIELD)
    )
    assert harness_cost(agents.from_sb3(model), FIELD) == cost
