"""The largest sizes that are accepted. Larger input would exhaust the memory or overflow."""

from ossa_gym.errors import InputError

MAX_SITES = 100_000
MAX_STEPS = 2_000_000
MAX_CELLS = 100_000_000
MAX_EPISODES = 50_000_000

MAX_LEAD_TIME = 100_000

MAX_VECTOR_BYTES = 8_000_000_000
"""The most memory that a vector of envs may hold."""

# What an env holds beside its demand: its generator and records, and the state of each site with
# the observation and the infos of a step.
_BYTES_AN_ENV, _BYTES_A_SITE = 1200, 400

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


def check_road(slots: int) -> None:
    """Refuse lead times whose shipments on the road would take too much memory."""
    if slots > MAX_CELLS:
        raise InputError(
            f"the lead times sum to {slots:,} steps over the sites and supply levels, above the "
            f"limit of {MAX_CELLS:,}; use longer steps, or fewer sites or levels"
        )


def check_vector_size(what: str, envs: int, steps: int, sites: int, road: int = 0) -> None:
    """Refuse a vector of envs that would take too much memory. `road` is Σ lead_time.

    A restocked hub may need as much again as the demand, and a reset briefly holds it twice.
    """
    size = envs * (_BYTES_AN_ENV + sites * _BYTES_A_SITE + 8 * (steps * sites + road))
    if size > MAX_VECTOR_BYTES:
        raise InputError(
            f"{envs:,} envs of {what} would hold {size / 1e9:,.1f} GB of demand and state, above "
            f"the limit of {MAX_VECTOR_BYTES / 1e9:g} GB; use fewer envs, sites or steps"
        )
