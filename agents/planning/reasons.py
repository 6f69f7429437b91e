"""A sentence for each site on what it gets. It gives facts, and not the agent's own reckoning."""

import math

import numpy as np

from agents.planning.doubts import Notes
from agents.planning.periods import Periods
from agents.planning.replay import Shares
from agents.planning.sites import Terms
from agents.planning.situation import SILENT_PERIODS, WINDOW, Situation, mean_of_last, telling_use
from ossa_gym.model.types import Units

_CLEARLY_LESS = 0.8
_YEAR, _DAYS_A_YEAR = 12, 365
_LEAST_TO_CHECK = 20  # units


def amount(value: float) -> str:
    """Write an average or a number of periods, with one decimal unless it is large."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"


def reasons(
    situation: Situation, terms: Terms, shares: Shares, hub_stock: int, noun: str
) -> list[str]:
    """Explain each site's shipment. `noun` names a period, as "month" does."""
    before = situation.periods_of(situation.position)
    after = situation.periods_of(situation.position + shares.ship)
    served = after[(shares.ship > 0) & ~np.isnan(after)]
    typical = float(np.median(served)) if served.size else math.nan
    causes = _causes_of_less(situation, terms, shares, hub_stock, noun)
    others = f"a supplied site typically reaches {amount(typical)} {noun}s"
    recent = min(WINDOW, len(situation.stock))
    ran_out = (situation.stock[-recent:] == 0).sum(axis=0).tolist()

    sentences = []
    columns = situation.reporting, shares.ship, situation.expected_use, before, after
    for site, (reporting, ship, use, now, then) in enumerate(
        zip(*(column.tolist() for column in columns), strict=True)
    ):
        uses = f"It uses about {amount(use)} a {noun}"
        if not reporting:
            text = "It gets nothing, because it is not reporting"
        elif not hub_stock:
            text = "It gets nothing, because the hub has none"
        elif not use and ship:
            text = f"It has shown no use lately, and gets {ship:,} in case there is demand"
        elif not use:
            text = "It gets nothing, because it has shown no use lately"
        elif ship:
            text = f"{uses}, so {ship:,} more take it from {amount(now)} to {amount(then)} {noun}s"
            if then < _CLEARLY_LESS * typical:
                text += f". That is low, as {others}; {causes[site]}"
            elif _CLEARLY_LESS * then > typical and ran_out[site]:
                text += (
                    f". It ran out in {ran_out[site]} of the last {recent} {noun}s, so its need "
                    "may be above its use"
                )
        elif now >= typical:
            text = f"{uses} and already has {amount(now)} {noun}s, while {others}"
        else:
            text = f"{uses} and has {amount(now)} {noun}s, but it gets nothing; {causes[site]}"
        sentences.append(f"{text}.")
    return sentences


def note_shipments(
    situation: Situation, terms: Terms, ship: Units, periods: Periods, notes: Notes
) -> None:
    """Note the shipments that the use so far does not bear out."""
    is_large = ship >= _LEAST_TO_CHECK
    known = ~np.isnan(telling_use(situation.use, situation.stock))
    idle = known[::-1].argmax(axis=0)
    for site in np.flatnonzero((idle >= SILENT_PERIODS) & (ship > 0)).tolist():
        since = periods.names[-1 - idle[site]]
        text = f"It has reported no use since {since}, so see whether it still needs the product."
        notes.add(site, text, check=bool(is_large[site]))
    year = _DAYS_A_YEAR / periods.days.mean() * situation.expected_use
    excess = situation.position + ship - terms.pack > year
    for site in np.flatnonzero(excess & is_large).tolist():
        text = "At its use so far, this stock would last over a year, so mind expiry and space."
        notes.add(site, text, check=True)


def _causes_of_less(
    situation: Situation, terms: Terms, shares: Shares, hub_stock: int, noun: str
) -> list[str]:
    """For each site, the first fact that would account for its getting less than the others."""
    use, expected = telling_use(situation.use, situation.stock), situation.expected_use
    unit_cost, left = terms.shipment_cost / terms.pack, hub_stock - int(shares.ship.sum())
    lower = _CLEARLY_LESS * expected
    facts = {
        "the hub ran out before its turn": shares.cut,
        "shipping there costs more than the shortage would": unit_cost > terms.penalty,
        "the hub has no whole pack left for it": (terms.pack > max(left, 1))
        & (terms.pack > expected),
        "a further pack would last it very long": terms.pack > _YEAR / 2 * expected,
        "its use has fallen in the last two reports": mean_of_last(use, 2) < lower,
        "over a longer time its use has been lower": mean_of_last(use, _YEAR) < lower,
    }
    otherwise = (
        f"the rule judges that enough for the coming {noun}s"
        if left >= hub_stock / 10
        else "stock is short, and the rule expects it to serve more people elsewhere"
    )
    if shares.levelled:
        return ["the hub has only enough to bring all sites to one level"] * len(expected)
    texts = [*facts, otherwise]
    first = np.argmax([*facts.values(), np.ones(len(expected), np.bool_)], axis=0)
    return [texts[index] for index in first.tolist()]
