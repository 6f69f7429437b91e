"""Sizes past which input is refused before it takes memory or overflows."""

from ossa_gym.errors import InputError

MAX_SITES = 100_000
MAX_STEPS = 2_000_000
MAX_CELLS = 100_000_000
MAX_EPISODES = 50_000_000

MAX_VECTOR_CELLS = 600_000_000
"""The most in envs x sites x steps, since each env of a vector holds its own demand."""

MAX_UNITS = 10**18
"""The most in any count or total of units; a sum of nine of them still fits in int64."""

MAX_EXACT_SHIPMENT, MAX_EXACT_SUPPLY = 10**7, 10**11
"""The most units for which the solver behind the exact OPT, which works in floats, is trusted."""

MAX_COST = 1e100
"""The most in a shipment cost or the penalty, so that no total cost becomes infinite."""


def check_size(what: str, steps: int, sites: int, remedy: str = "use fewer") -> None:
    """Refuse a demand table of this shape if it is past a limit."""
    for size, limit, unit in (
        (sites, MAX_SITES, "sites"),
        (steps, MAX_STEPS, "steps"),
        (steps * sites, MAX_CELLS, "sites x steps"),
    ):
        if size > limit:
            raise InputError(f"{what} has {size:,} {unit}, above the limit of {limit:,}; {remedy}")


def check_vector_size(what: str, envs: int, steps: int, sites: int) -> None:
    """Refuse a vector of envs that would hold too much demand."""
    if envs * steps * sites > MAX_VECTOR_CELLS:
        raise InputError(
            f"{envs:,} envs of {what} hold {envs * steps * sites:,} demands, above the limit of "
            f"{MAX_VECTOR_CELLS:,}; use fewer envs, sites or steps"
        )
