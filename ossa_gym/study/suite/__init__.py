"""The frozen suite: its tasks, playing methods on them, and its folder."""
