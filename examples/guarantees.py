"""What a guard costs on average, and what it buys in the worst case.

A ledger lets a policy act freely for as long as it can still prove a ratio of 4/3. A shield is a
simpler guard, which needs a looser bound to leave the policy as much freedom. A bound holds up
to an additive term, so the worst ratio on a finite instance can lie slightly above it.
"""

import agents
import ossa_gym

policy = agents.make("ppo")
team = {
    "ledger": agents.Ledger(policy, alpha=4 / 3),
    "shield": agents.Shield(policy, alpha=1.5),
    "no guard": policy,
    "gpa": agents.GPA(),
}
mean = ossa_gym.evaluate(team, "synthetic").groupby("agent")["ratio"].mean()
worst = ossa_gym.evaluate(team, "stress").groupby("agent")["ratio"].max()
for name, agent in team.items():
    bound = "none" if agent.bound is None else f"{agent.bound:.3f}"
    print(f"{name:9} mean {mean[name]:.3f}  worst {worst[name]:.3f}  proven bound {bound}")
