"""The model's step in torch, so that the cost has a gradient with respect to every shipment.

This is the only second copy of `ossa_gym/model/dynamics.py`, and a test holds the two equal.
"""

import numpy as np
import torch
from torch import Tensor

from ossa_gym.model.types import Floats, Units


class TorchStep:
    """Episodes side by side. Arrays have the shape (episodes, sites), or (episodes, 1) for a hub.

    Each step is a call of `meet` and then one of `ship`, which must not ask for more than the hub
    holds. Costs are in units of the penalty.
    """

    def __init__(self, stock: Floats, price: Floats, capacity: Floats, lead_time: Units) -> None:
        self.stock = torch.from_numpy(stock)
        self.on_the_road = torch.zeros_like(self.stock)
        self.hub = torch.zeros(len(stock), 1, dtype=torch.float64)
        self._price, self._capacity = torch.from_numpy(price), torch.from_numpy(capacity)
        self._delayed = {
            int(lead): torch.from_numpy(1.0 * (lead_time == lead)) for lead in np.unique(lead_time)
        }
        self._shipped: list[Tensor] = []
        self._lost: list[Tensor] = []

    def meet(self, demand: Floats, delivery: Floats) -> Floats:
        """Play a demand, and take in the hub's delivery. Return the units that were served."""
        balance = self.stock - torch.from_numpy(demand)
        left = balance.detach().numpy()
        # Where the stock just meets a demand, a unit more is left over and a unit less is lost, so
        # the gradient is split. Without a demand there is no unit to lose.
        kept = np.where(left == 0, np.where(demand > 0, 0.5, 1.0), left > 0)
        self.stock = balance * torch.from_numpy(kept)
        self._lost.append(self.stock - balance)
        self.hub = self.hub + torch.from_numpy(delivery)
        return np.asarray(demand + np.minimum(left, 0))

    def ship(self, units: Tensor) -> None:
        """Send units, and take in those that arrive overnight."""
        self._shipped.append(units)
        self.hub = self.hub - units.sum(dim=1, keepdim=True)
        self.on_the_road = self.on_the_road + units
        for lead, sites in self._delayed.items():
            if lead < len(self._shipped):
                arriving = self._shipped[-1 - lead] * sites
                self.stock, self.on_the_road = self.stock + arriving, self.on_the_road - arriving

    def cost(self) -> Tensor:
        """Each episode's cost so far. A shipment's empty part is paid for, but has no gradient."""
        shipped = torch.stack(self._shipped)
        empty = torch.remainder(-shipped.detach(), self._capacity)
        transport = self._price * (shipped + empty).sum(dim=0)
        return (transport + torch.stack(self._lost).sum(dim=0)).sum(dim=1)
