"""The one place that turns the true state into what agents are told.

Views, observations, masks, actions and guards read only what `tell` has written.
"""

from ossa_gym.compiled import compiled
from ossa_gym.model.state import Books, Hidden, Told
from ossa_gym.model.types import Units


@compiled
def tell(books: Books, hidden: Hidden, told: Told, lanes: Units) -> None:
    """Bring what is told of each of `lanes` up to date. Call it after every start and step."""
    for lane in lanes:
        hub, shown = hidden.hubs[lane], told.hubs[lane]
        shown.step, shown.signal = hub.step, hub.signal
