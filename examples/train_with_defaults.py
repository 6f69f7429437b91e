"""PPO with all its default settings, on the plain env and on the one that is made for training."""

from stable_baselines3 import PPO

import agents
import ossa_gym


def main(steps: int = 100_000, runs: int = 200) -> None:
    for env_id in ("OSSA-v0", "OSSA-Train-v0"):
        model = PPO("MlpPolicy", env_id, seed=0).learn(steps)
        episodes = ossa_gym.evaluate([agents.from_sb3(model)], runs=runs)
        print(f"{env_id}: {episodes['ratio'].mean():.3f}")


if __name__ == "__main__":
    main()
