"""The one step that puts any scenario under other conditions."""

from dataclasses import dataclass, replace

import numpy as np

from ossa_gym.errors import whole
from ossa_gym.model.batch import Batch
from ossa_gym.model.limits import MAX_LEAD_TIME, check_road


@dataclass(frozen=True)
class Terms:
    """The conditions that a spec asks for. None leaves a condition as it is."""

    lead_time: int | None = None

    def __post_init__(self) -> None:
        if self.lead_time is not None:
            object.__setattr__(
                self, "lead_time", whole("lead_time", self.lead_time, 0, MAX_LEAD_TIME)
            )

    def on(self, batch: Batch) -> Batch:
        """Return the batch under these terms. A first stock that was the cover follows it."""
        if not self.lead_time:
            return batch
        check_road(self.lead_time * batch.capacity.shape[1])
        changed = replace(batch, lead_time=np.full_like(batch.capacity, self.lead_time))
        follows = batch.initial_stock == batch.cover
        return replace(changed, initial_stock=np.where(follows, changed.cover, batch.initial_stock))
