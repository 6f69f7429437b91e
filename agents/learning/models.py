"""Building a job's Stable-Baselines3 model, and taking the actor out of it."""

from typing import Any

import numpy as np
import stable_baselines3
from gymnasium.spaces import Box
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import Tensor, nn

from agents.learning.network import Network
from agents.learning.recipes import Job
from agents.learning.site_policy import CENTRE, STRETCH, SitePolicy, SiteSACPolicy, SiteTD3Policy
from agents.learning.twin_env import TwinEnv
from agents.learning.vec_env import TrainingEnv

_SITE_POLICIES = {"ppo": SitePolicy, "a2c": SitePolicy, "sac": SiteSACPolicy, "td3": SiteTD3Policy}
_MLP_WIDTHS = (64, 64)
_EXPLORATION = 0.5
_BUFFER_VALUES = 25_000_000  # The replay buffer travels in every snapshot.


class _Centred(FlattenExtractor):
    """Gives SB3's own networks the scaling that the site-shared ones do for themselves."""

    def forward(self, observations: Tensor) -> Tensor:
        return (observations - CENTRE) * STRETCH


def build_model(job: Job, seed: int) -> Any:
    """A new model on a new env. Its rate follows its own step count, so rounds join smoothly."""
    recipe = job.recipe
    env = (TwinEnv if recipe.action == "target" else TrainingEnv)(
        recipe.envs,
        scenario=job.scenario,
        action=recipe.action,
        show_horizon=job.show_horizon,
        **job.guards.stated(),
    )
    settings = dict(recipe.settings)
    if "buffer_size" in settings:
        room = _BUFFER_VALUES // env.lanes.options.layout.size
        settings["buffer_size"] = min(settings["buffer_size"], room)
    if job.algorithm == "td3":
        zeros = np.zeros(job.scenario.shape[1])
        settings["action_noise"] = NormalActionNoise(zeros, zeros + (recipe.spread or _EXPLORATION))
    spread = {}
    if recipe.spread and job.algorithm in ("ppo", "a2c"):
        spread["log_std_init"] = np.log(recipe.spread)
    model: Any = None

    def rate(_: float) -> float:
        done = 0 if model is None else max(model.num_timesteps - recipe.stride, 0)
        return recipe.rate * (1 - done / job.milestones[-1])

    model = getattr(stable_baselines3, job.algorithm.upper())(
        _SITE_POLICIES[job.algorithm] if job.policy == "site" else "MlpPolicy",
        env,
        learning_rate=rate,
        policy_kwargs={
            "net_arch": list(recipe.widths if job.policy == "site" else _MLP_WIDTHS),
            "activation_fn": nn.ReLU,
            "features_extractor_class": FlattenExtractor if job.policy == "site" else _Centred,
            **spread,
        },
        seed=seed,
        device="cpu",
        **settings,
    )
    if recipe.spread and job.algorithm == "sac":
        *_, last = model.actor.log_std.parameters()
        nn.init.constant_(last, np.log(recipe.spread))
    # SB3's own logger would leave a folder in the temporary directory at every round.
    model.set_logger(Logger(None, []))
    return model


def actor_of(job: Job, model: Any) -> Network:
    """The deterministic actor of a model from `build_model`."""
    policy = model.policy
    if job.algorithm == "sac":
        modules = [policy.actor.latent_pi, policy.actor.mu]
    elif job.algorithm == "td3":
        modules = [policy.actor.mu]
    elif job.policy == "site":
        modules = [policy.mlp_extractor.actor]
    else:
        modules = [policy.mlp_extractor.policy_net, policy.action_net]
    layers = [
        (layer.weight.detach().numpy().copy(), layer.bias.detach().numpy().copy())
        for module in modules
        for layer in module.modules()
        if isinstance(layer, nn.Linear)
    ]
    # The scaling of the inputs moves into the first layer.
    weight, bias = layers[0]
    layers[0] = weight * STRETCH, bias - CENTRE * STRETCH * weight.sum(axis=1)
    groups = model.env.lanes.options.layout.groups
    clipped = isinstance(model.action_space, Box) and not policy.squash_output
    return Network(job.policy, tuple(layers), job.recipe.action, groups, clipped)
