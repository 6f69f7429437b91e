"""What the render modes show of an episode. A scene holds neither the supply nor any delivery."""

from dataclasses import dataclass

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.types import Records
from ossa_gym.text import printable


@dataclass(frozen=True)
class Scene:
    """One moment of an episode, with the cheapest site first."""

    names: list[str]
    profile: Records  # (sites,)
    online: Records  # (sites,)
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
        return cls(
            names=[printable(names[i]) if names else f"site {i + 1}" for i in queue],
            profile=episodes.profile[lane][queue],
            online=episodes.online[lane][queue],
            conditions=episodes.conditions,
            clock=f"step {hub['step']:,}{horizon}",
            costs=f"cost {_amount(transport + penalty)} = transport {_amount(transport)} "
            f"+ penalty {_amount(penalty)}",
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


def _amount(cost: float) -> str:
    return f"{cost:,.1f}" if 1 <= cost < 1e5 else f"{cost:.4g}"
