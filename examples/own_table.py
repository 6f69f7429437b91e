"""Compare two policies on your own demand, then use the same table as a Gymnasium environment."""

from pathlib import Path

import gymnasium as gym

import agents
import ossa_gym

CLINICS = Path(__file__).parent / "clinics"


def main() -> None:
    table = ossa_gym.read_table(CLINICS / "demand.csv", CLINICS / "sites.csv", start="2025-05-01")
    print(table.description)

    episodes = ossa_gym.evaluate([agents.GPA(), agents.AlwaysFill()], table)
    print(episodes.pivot_table("ratio", index="rho", columns="agent").round(3))

    env = gym.make("OSSA-v0", scenario=table, rho=0.5)
    env.reset(seed=0)
    env.action_space.seed(0)
    done = False
    while not done:
        _, _, done, _, info = env.step(env.action_space.sample())
    print(f"Random actions at rho = 0.5 cost {info['ratio']:.3f} times the optimum.")


if __name__ == "__main__":
    main()
