"""Random numbers for the compiled generators, from SplitMix64.

It is several times faster than NumPy's samplers, and NumPy does not promise that its
distributions stay the same between releases.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ossa_gym.compiled import compiled

Stream = NDArray[np.uint64]  # (1,), the generator's state


@compiled
def log_gamma(stream: Stream, shape: float) -> float:
    """The logarithm of a Gamma(shape) draw, by Marsaglia and Tsang's method at shape + 1."""
    d = shape + 2 / 3
    while True:
        z = normal(stream)
        v = (1 + z / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(1 - uniform(stream)) < z**2 / 2 + d * (1 - v + math.log(v)):
            return math.log(d * v) + math.log(1 - uniform(stream)) / shape


@compiled
def normal(stream: Stream) -> float:
    """A standard normal draw, by the method of Box and Muller."""
    radius = math.sqrt(-2 * math.log(1 - uniform(stream)))
    return radius * math.cos(2 * math.pi * uniform(stream))


@compiled
def uniform(stream: Stream) -> float:
    """A uniform draw from [0, 1)."""
    stream[0] = advance(stream[0])
    return fraction(stream[0])


@compiled
def advance(state: np.uint64) -> np.uint64:
    """The next state."""
    return state + np.uint64(0x9E3779B97F4A7C15)


@compiled
def fraction(state: np.uint64) -> float:
    """The number in [0, 1) that a state stands for."""
    return float(np.int64(scramble(state) >> np.uint64(11))) * 2.0**-53


@compiled
def scramble(word: np.uint64) -> np.uint64:
    """Mix the bits of a word, so that neighbouring words give unrelated results."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))
