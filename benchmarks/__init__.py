"""Measurements of speed, memory and learning. Each module is named in docs/."""
