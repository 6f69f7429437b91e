"""A plain Gymnasium loop, with a rule that reads the observation by name."""

import gymnasium as gym
import numpy as np

import ossa_gym

env = gym.make("OSSA-v0", rho=0.5)
observation, info = env.reset(seed=0)
terminated = False
while not terminated:
    features = ossa_gym.read_observation(observation)
    action = np.where(features["price"] < 0.5, 1.0, -1.0)  # Refill the cheap sites only.
    observation, reward, terminated, truncated, info = env.step(action)

print(f"cost {info['cost']:.1f}, OPT {info['opt_cost']:.1f}, ratio {info['ratio']:.3f}")
