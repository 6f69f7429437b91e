"""Your own scenario. From this folder, `ossa-train --scenario own_scenario:Outbreak` runs it."""

import gymnasium as gym
import numpy as np

import agents
import ossa_gym


class Outbreak(ossa_gym.Scenario):
    """A wave of demand reaches each of six sites at its own time."""

    def sample(self, rng: np.random.Generator) -> ossa_gym.Instance:
        days, peaks = np.arange(90)[:, None], rng.uniform(15, 75, 6)
        demand = rng.binomial(40, np.exp(-(((days - peaks) / 12) ** 2)))
        return ossa_gym.Instance(
            shipment_cost=rng.uniform(1, 10, 6),
            capacity=[10] * 6,
            demand_bound=[40] * 6,
            penalty=1.0,
            supply=0,  # A level rho sets it.
            demand=demand,
        )


if __name__ == "__main__":
    print(gym.make("OSSA-v0", scenario=Outbreak()).action_space)
    episodes = ossa_gym.evaluate([agents.GPA(), agents.make("ppo")], Outbreak(), runs=10)
    print(episodes.groupby("agent")["ratio"].mean())
