"""What the render modes show of an episode.

A frame can be made an observation, as pixels or as text, so it tells no more than agents are
told. It shows no delivery to come, and the hub's stock only where that is shown to them. Where
lost demand is hidden, it shows what each site gave out and whether it ran out. The losses and their
penalty then appear in the episode's last frame, as they do in the last `info`.
"""

from dataclasses import dataclass

import numpy as np

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import Records, Units
from ossa_gym.text import printable


@dataclass(frozen=True)
class Scene:
    """One moment of an episode, with the cheapest site first."""

    names: list[str]
    profile: Records  # (sites,)
    online: Records  # (sites,), as agents are told it
    use: Units | None  # (sites,), the measure of stock where b is only a planning figure
    total_unmet: Units | None  # (sites,), or None while it is hidden
    total_demand: Units  # (sites,), which counts lost demand only if `total_unmet` is known
    hub_stock: int | None  # None unless it is shown
    conditions: Conditions
    clock: str
    costs: str
    signal: bool
    first_short_step: int  # 0 if there has been none

    @classmethod
    def of(cls, lanes: EnvBatch, lane: int) -> "Scene":
        """The present moment of a lane."""
        lanes.check_started()
        episodes, names = lanes.episodes, lanes.site_names(lane)
        hub, queue = episodes.hubs[lane], episodes.profile[lane]["queue"]
        transport, penalty = (costs[lane] for costs in episodes.costs())
        horizon = f" of {hub['horizon']:,}" if lanes.options.show_horizon else ""
        conditions, told = episodes.conditions, episodes.told.online[lane][queue]
        withheld = conditions.hide_lost and bool(hub["running"])
        totals = told if withheld else episodes.online[lane][queue]
        costs = (
            f"transport {_amount(transport)}, penalty hidden"
            if withheld
            else f"cost {_amount(transport + penalty)} = transport {_amount(transport)} "
            f"+ penalty {_amount(penalty)}"
        )
        return cls(
            names=[printable(names[i]) if names else f"site {i + 1}" for i in queue],
            profile=episodes.profile[lane][queue],
            online=told,
            use=_mean_use(episodes, lane)[queue] if conditions.hide_lost else None,
            total_unmet=None if withheld else totals["total_unmet"],
            total_demand=totals["total_demand"],
            hub_stock=int(episodes.told.hubs[lane]["stock"]) if conditions.show_hub else None,
            conditions=conditions,
            clock=f"step {hub['step']:,}{horizon}",
            costs=costs,
            signal=bool(hub["signal"]),
            first_short_step=int(hub["exhausted_at"]),
        )

    @property
    def hub(self) -> str:
        """The state of the hub, in words."""
        if not self.first_short_step:
            return "hub open"
        if not self.conditions.restocked:
            return f"hub ran dry at step {self.first_short_step}"
        return f"hub {'short' if self.signal else 'open'}, first short step {self.first_short_step}"

    @property
    def shelf(self) -> str:
        """What the hub holds, in words, or "" if that is not shown."""
        return "" if self.hub_stock is None else f"hub holds {self.hub_stock:,}"


def _mean_use(episodes: Simulation, lane: int) -> Units:
    """What each site has given out in a mean step, history included, rounded up to at least 1."""
    hub = episodes.hubs[lane]
    history = episodes.histories[hub["table"]]
    given_out = history.sum(axis=0) + episodes.told.online[lane]["total_demand"]
    return np.asarray(np.maximum(-(-given_out // (len(history) + hub["step"])), 1))


def _amount(cost: float) -> str:
    return f"{cost:,.1f}" if 1 <= cost < 1e5 else f"{cost:.4g}"
