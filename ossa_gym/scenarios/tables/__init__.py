"""Users' own demand and sites, read from tables as people really save them."""

from ossa_gym.scenarios.tables.reader import read_table

__all__ = ["read_table"]
