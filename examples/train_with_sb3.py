"""PPO from Stable-Baselines3, with one small network that all the sites share.

`model.save` writes a zip that evaluate.py takes as an agent.
"""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import agents
import ossa_gym


def main(steps: int = 40_000, runs: int = 200) -> None:
    envs = make_vec_env("OSSA-Train-v0", 64)
    model = PPO(agents.SitePolicy, envs, learning_rate=3e-3, n_steps=32, batch_size=512, seed=0)
    model.learn(steps)
    episodes = ossa_gym.evaluate({"ppo": agents.from_sb3(model), "gpa": agents.GPA()}, runs=runs)
    print(episodes.groupby("agent")["ratio"].mean().round(3))


if __name__ == "__main__":
    main()
