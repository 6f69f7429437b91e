"""Stable-Baselines3 in ten lines. `model.save` writes a zip that evaluate.py takes as an agent."""

from stable_baselines3 import PPO

import agents
import ossa_gym

envs = agents.OSSAVecEnv(64, action="binary", reward="regret", end_on_exhaustion=True)
model = PPO(agents.SitePolicy, envs, learning_rate=3e-3, n_steps=32, batch_size=512, seed=0)
model.learn(40_000)
episodes = ossa_gym.evaluate({"mine": agents.from_sb3(model), "gpa": agents.GPA()})
print(episodes.groupby("agent")["ratio"].mean())
