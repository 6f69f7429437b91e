"""The lesser and the greater of two floats, for compiled loops that never meet NaN.

Numba's own `min` and `max` look out for NaN, which makes them several times slower.
"""

from ossa_gym.compiled import compiled


@compiled
def lesser(one: float, other: float) -> float:
    return one if one < other else other


@compiled
def greater(one: float, other: float) -> float:
    return one if one > other else other
