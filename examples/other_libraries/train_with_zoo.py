"""Train with the RL Baselines3 Zoo's own command, and score the model that it saves."""

import subprocess
import sys
import tempfile
from pathlib import Path

import agents
import ossa_gym

RECIPE = Path(__file__).with_name("zoo_ppo.yml")


def main(runs: int = 200) -> None:
    with tempfile.TemporaryDirectory() as logs:
        command = [sys.executable, "-m", "rl_zoo3.train", "--algo", "ppo", "--env", "OSSA-Train-v0"]
        command += ["--gym-packages", "ossa_gym", "--conf-file", str(RECIPE), "--seed", "0"]
        subprocess.run([*command, "--eval-freq", "-1", "--verbose", "0", "-f", logs], check=True)
        (saved,) = Path(logs).glob("ppo/*/OSSA-Train-v0.zip")
        episodes = ossa_gym.evaluate(
            {"zoo": agents.make(str(saved)), "gpa": agents.GPA()}, runs=runs
        )
    print(episodes.groupby("agent")["ratio"].mean().round(3))


if __name__ == "__main__":
    main()
