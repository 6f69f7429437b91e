"""Every site is an agent, and all of them share one policy. It needs SuperSuit and the rl extra.

With `--own-reward`, each site is trained on its own part of the reward, and not on the team's.
"""

import sys

import supersuit
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed

import agents
import ossa_gym


def main(steps: int = 100_000, runs: int = 200, team_reward: bool = True, seed: int = 0) -> None:
    env = ossa_gym.parallel_env(reward="regret", end_on_exhaustion=True, team_reward=team_reward)
    sites = supersuit.pettingzoo_env_to_vec_env_v1(env)
    envs = supersuit.concat_vec_envs_v1(sites, 16, base_class="stable_baselines3")
    # SuperSuit's vector has no `seed` method for PPO to call, so both are seeded here.
    envs.venv.reset(seed=seed)
    set_random_seed(seed)
    model = PPO(
        "MlpPolicy",
        envs,
        learning_rate=3e-3,
        n_steps=64,
        batch_size=2048,
        n_epochs=2,
        gamma=0.95,
        gae_lambda=0.8,
    )
    model.learn(steps * len(env.possible_agents))  # PPO counts each site's decision as a step.

    shared = agents.from_policy(
        lambda whole: model.predict(ossa_gym.site_observations(whole), deterministic=True)[0],
        action="discrete",
    )
    episodes = ossa_gym.evaluate({"shared policy": shared, "gpa": agents.GPA()}, runs=runs)
    print(episodes.groupby("agent")["ratio"].mean().round(3))


if __name__ == "__main__":
    main(team_reward="--own-reward" not in sys.argv)
