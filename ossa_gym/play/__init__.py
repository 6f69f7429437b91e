"""One agent at play: its episodes, its use as a policy, and its worst case."""
