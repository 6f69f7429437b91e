"""Keys: the 64-bit numbers from which scenarios make instances.

The top bits say what a key is for, so a study never meets an instance that an env trained on.
"""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.uint64]
Purpose = Literal["validation", "evaluation"]

_TOP_BITS = {"validation": 0b10 << 62, "evaluation": 0b11 << 62}


def training_keys(rngs: Iterable[np.random.Generator]) -> Keys:
    """Draw one key from each of an env's generators. Their top bit is 0."""
    return np.array([_word(rng) >> 1 for rng in rngs], np.uint64)


def study_keys(seed: int, runs: Iterable[int], purpose: Purpose) -> Keys:
    """The key of each run of a study."""
    sequences = (np.random.SeedSequence(seed, spawn_key=(run, 0)) for run in runs)
    words = (int(sequence.generate_state(1, np.uint64)[0]) for sequence in sequences)
    return np.array([word >> 2 | _TOP_BITS[purpose] for word in words], np.uint64)


def _word(rng: np.random.Generator) -> int:
    """64 random bits. The raw output is the fastest source, but MT19937's has only 32 bits."""
    if type(rng.bit_generator) is np.random.PCG64:
        return rng.bit_generator.random_raw()
    return int(rng.integers(2**64, dtype=np.uint64))
