"""MaskablePPO from sb3-contrib, which never spends a sample on a refill of nothing."""

from sb3_contrib import MaskablePPO

import agents
import ossa_gym


def main(steps: int = 200_000, runs: int = 200) -> None:
    envs = agents.OSSAVecEnv(256, action="discrete", reward="regret", end_on_exhaustion=True)
    model = MaskablePPO(
        "MlpPolicy",
        envs,
        learning_rate=3e-3,
        n_steps=32,
        batch_size=1024,
        n_epochs=4,
        gamma=0.95,
        gae_lambda=0.8,
        seed=0,
    )
    model.learn(steps)
    episodes = ossa_gym.evaluate({"masks": agents.from_sb3(model), "gpa": agents.GPA()}, runs=runs)
    print(episodes.groupby("agent")["ratio"].mean().round(3))


if __name__ == "__main__":
    main()
