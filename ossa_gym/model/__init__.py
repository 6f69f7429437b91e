"""The problem itself: instances, the dynamics, what an agent may see, and the offline optimum."""
