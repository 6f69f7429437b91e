"""The deliveries to a restocked hub: scaling them to a supply, and listing them for the step."""

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.errors import InputError
from ossa_gym.model.types import Units


def scaled(restock: Units, own_total: Units, total: Units) -> Units:
    """Scale each row of deliveries, so that the hub gets `total` in place of `own_total`.

    Both totals include the first supply. If A(t) units had arrived by step t, then
    ⌊total · A(t) / own_total⌋ arrive by then. The first supply is whatever the result leaves over.
    """
    if ((own_total == 0) & (total > 0)).any():
        raise InputError(
            "supply and restock are all zero, so they cannot be scaled to a total; "
            "give at least one delivery"
        )
    first = own_total - restock.sum(axis=1)
    arrived = np.cumsum(np.column_stack([first, restock]), axis=1)
    if int(total.max()) * int(own_total.max()) >= 2**63:
        arrived = arrived.astype(object)  # Python's integers cannot overflow.
    arrived = arrived * total[:, None] // np.maximum(own_total, 1)[:, None]
    return np.diff(arrived.astype(np.int64), axis=1)


@compiled
def list_deliveries(
    restock: Units, lead_time: Units, demand: Units, most: int
) -> tuple[Units, Units, Units]:
    """List the steps and the units of each row's deliveries, padded with zeros to `most`.

    The third array holds, for each delivery and site, the demand that comes late enough for a
    shipment from that delivery to serve it.
    """
    rows, steps, sites = demand.shape
    delivery_steps, units = np.zeros((rows, most), np.int64), np.zeros((rows, most), np.int64)
    late_demand = np.zeros((rows, most, sites), np.int64)
    for row in range(rows):
        count = 0
        for step in range(1, steps + 1):
            if restock[row, step - 1]:
                delivery_steps[row, count], units[row, count] = step, restock[row, step - 1]
                count += 1
        for i in range(sites):
            total, counted_from = 0, steps
            for k in range(count - 1, -1, -1):
                while counted_from > delivery_steps[row, k] + lead_time[row, i]:
                    counted_from -= 1
                    total += demand[row, counted_from, i]
                late_demand[row, k, i] = total
    return delivery_steps, units, late_demand
