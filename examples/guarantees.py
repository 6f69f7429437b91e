"""What a shield costs on average, and what it buys in the worst case."""

import agents
import ossa_gym

policy = agents.make("ppo")
team = {"bare": policy, "shielded": agents.Shield(policy, alpha=1.5), "gpa": agents.GPA()}
mean = ossa_gym.evaluate(team, "synthetic").groupby("agent")["ratio"].mean()
worst = ossa_gym.evaluate(team, "stress").groupby("agent")["ratio"].max()
for name, agent in team.items():
    print(f"{name:9} mean {mean[name]:.3f}  worst {worst[name]:.3f}  proven bound {agent.bound}")
