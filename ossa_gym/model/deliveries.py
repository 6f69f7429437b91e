"""The deliveries to a restocked hub: scaling them to a supply, and listing them for the step."""

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.errors import InputError
from ossa_gym.model.types import Units


def check_scalable(own_total: Units, total: Units) -> None:
    """Refuse to scale deliveries that hold no units to a total that does."""
    if not own_total.all() and total[own_total == 0].any():
        raise InputError(
            "supply and restock are all zero, so they cannot be scaled to a total; "
            "give at least one delivery"
        )


@compiled
def scale(deliveries: Units, own_total: int, total: int) -> None:
    """Scale some deliveries in place, so that the hub gets `total` instead of `own_total`.

    Both totals include the first supply. If A(t) units had arrived by step t, then
    ⌊total · A(t) / own_total⌋ arrive by then. The first supply is whatever the result leaves over.
    """
    arrived = own_total - deliveries.sum()
    before = _share(total, arrived, own_total)
    for k in range(len(deliveries)):
        if deliveries[k]:
            arrived += deliveries[k]
            after = _share(total, arrived, own_total)
            deliveries[k], before = after - before, after


@compiled
def list_deliveries(
    restock: Units, lead_time: Units, demand: Units, steps: Units, late_demand: Units
) -> None:
    """Write the step of each of one instance's deliveries into `steps`, followed by zeros.

    For each delivery and site, `late_demand` gets the demand that comes late enough for a
    shipment from that delivery to serve it.
    """
    count, steps[:] = 0, 0
    for step in range(1, len(restock) + 1):
        if restock[step - 1]:
            steps[count] = step
            count += 1
    # Row t of this holds the demand after step t.
    after = np.zeros((len(demand) + 1, len(lead_time)), np.int64)
    for step in range(len(demand) - 1, -1, -1):
        for i in range(len(lead_time)):
            after[step, i] = after[step + 1, i] + demand[step, i]
    for k in range(count):
        for i in range(len(lead_time)):
            late_demand[k, i] = after[min(steps[k] + lead_time[i], len(demand)), i]


@compiled
def _share(total: int, part: int, whole: int) -> int:
    """⌊total · part / whole⌋ for part ≤ whole, even where the product would overflow."""
    if not part:
        return 0
    if float(total) * part < 2.0**62:
        return total * part // whole
    # This is long multiplication, which keeps only the quotient and the remainder.
    quotient = remainder = 0
    for bit in range(62, -1, -1):
        remainder = 2 * remainder + part * ((total >> bit) & 1)
        quotient, remainder = 2 * quotient + remainder // whole, remainder % whole
    return quotient
