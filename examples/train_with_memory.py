"""RecurrentPPO from sb3-contrib. The harness carries its memory through each episode."""

from sb3_contrib import RecurrentPPO

import agents
import ossa_gym


def main(steps: int = 200_000, runs: int = 200) -> None:
    envs = agents.OSSAVecEnv(256, action="discrete", reward="regret", end_on_exhaustion=True)
    model = RecurrentPPO(
        "MlpLstmPolicy",
        envs,
        learning_rate=3e-3,
        n_steps=16,
        batch_size=1024,
        n_epochs=4,
        gamma=0.95,
        gae_lambda=0.8,
        policy_kwargs={"lstm_hidden_size": 64, "net_arch": []},
        seed=0,
    )
    model.learn(steps)
    episodes = ossa_gym.evaluate({"memory": agents.from_sb3(model), "gpa": agents.GPA()}, runs=runs)
    print(episodes.groupby("agent")["ratio"].mean().round(3))


if __name__ == "__main__":
    main()
