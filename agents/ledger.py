"""The ledger, which holds any agent to the best possible bound and leaves it nearly free.

The ledger *books* S units to each site, and keeps S close to the L units that the site has
received. Two accounts, each a sum over all sites, must never fall below zero:

    service  = Σ [(1 - π)S - (1 - απ)N]    covers the case in which the supply lasts
    spending = Σ [mN - (π - απ₀)S]         covers the case in which it runs out

With credit and a restocked hub, a site whose π - απ₀ is negative enters spending with L for S.

docs/proofs.md defines the symbols, numbers the five steps that this file follows, and proves
the bound. The code stores L - S in place of S, and updates the accounts by their changes, since
a float could not hold a total of 10¹⁸ units to the nearest shipment.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.guarded import Guarded
from agents.ledger_terms import BEST, TERMS, alphas_for, checked_alpha, checked_floor, set_terms
from ossa_gym.compiled import compiled
from ossa_gym.errors import InputError, flag
from ossa_gym.model.agent import Agent
from ossa_gym.model.batch import Batch
from ossa_gym.model.briefing import name_of
from ossa_gym.model.dynamics import shipments_for
from ossa_gym.model.guarantee import (
    Guarantee,
    NoGuarantee,
    general_guarantee,
    warn_if_beyond_every_proof,
)
from ossa_gym.model.instance import Instance
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import TOLERANCE, Floats, Records, Units
from ossa_gym.model.view import Briefing, View

_ENTRY = np.dtype(
    [
        ("net_demand", np.int64),  # N
        ("ahead", np.float64),  # L - S after step 1, where L leaves out this step's shipment
        ("move", np.float64),  # what steps 3 to 5 add to S
        ("safe", np.int64),  # the safe request
        ("request", np.int64),  # ℓ, the request that goes to the hub
    ]
)
"""What the ledger remembers of a site."""

_ACCOUNTS = np.dtype([("service", np.float64), ("spending", np.float64)])


class Ledger(Guarded):
    """Grant an agent's requests for as long as cost ≤ α OPT + `additive_term` stays proven.

    The bound holds for any agent, any instance and any initial stock. It also holds with lead
    times and a restocked hub. Where lost demand is hidden, the ledger works on the units served
    and proves nothing.

    Args:
        agent: the agent to wrap. It sees every step, whether it is overruled or not.
        alpha: α. Any number from 4/3 up works on all sites. "best" takes the least α that works
            on the sites of each episode, which `best_bound` gives.
        floor: the share of its net demand that every site with w ≤ pc receives while the supply
            lasts. It can be at most α - 1. With "best", α is raised to 1 + floor if need be.
        credit: with a restocked hub, count what the cheapest sites have received towards serving
            the dear ones. The bound is the same and the agent is usually freer, so use it there.
            Without a restocked hub it changes nothing.

    An agent that never ships costs ten times OPT here, and the ledger brings it to 4/3:

    >>> from agents import NeverShip
    >>> from ossa_gym import Instance, opt, run_episode
    >>> instance = Instance([1], [1], [1], penalty=10, supply=1000, demand=[[1]] * 1000)
    >>> for agent in NeverShip(), Ledger(NeverShip()):
    ...     print(round(run_episode(agent, instance).cost / opt(instance).cost, 2))
    10.0
    1.33
    """

    def __init__(
        self, agent: Agent, alpha: float | str = 4 / 3, floor: float = 0, credit: bool = False
    ) -> None:
        super().__init__(agent)
        self.rule = LedgerRule(alpha, floor, credit)
        self.alpha, self.floor, self.credit = self.rule.alpha, self.rule.floor, self.rule.credit
        # With "best", α depends on the sites, and this is the most that it can be.
        highest = max(4 / 3, 1 + self.floor) if isinstance(self.alpha, str) else self.alpha
        # The proof is of this rule, and a subclass may have another.
        self.bound = highest if type(self) is Ledger else None
        shown = BEST if self.alpha == BEST else f"{self.alpha:g}"
        shown += f", floor={self.floor:g}" if self.floor else ""
        shown += ", credit" if self.credit else ""
        self.name = f"Ledger({name_of(agent)}, {shown})"

    def start(self, briefing: Briefing) -> None:
        self.profile = np.atleast_2d(briefing.records)
        self.rule.start(self.profile, briefing.restocked, np.arange(len(self.profile)))
        super().start(briefing)

    def act(self, view: View) -> Units:
        wish, shape = self.wish(view), self.profile.shape
        request = self.rule.apply(self.profile, view.records.reshape(shape), wish.reshape(shape))
        return request.reshape(wish.shape)

    def guarantee_on(self, batch: Batch) -> Guarantee | NoGuarantee:
        """Return the α and the additive term of each instance, if the proof covers them all."""
        if type(self) is not Ledger:
            return super().guarantee_on(batch)
        try:
            return general_guarantee(_alphas_on(batch, self.rule), batch)
        except InputError as refusal:
            return NoGuarantee(str(refusal))


def best_bound(instance: Instance, floor: float = 0, credit: bool = False) -> float:
    """Return the α that a ledger of "best" keeps on an instance. It depends on the sites alone.

    Without a floor it is at most 4/3. No deterministic rule has a lower bound on these sites,
    unless it knows the horizon or the hub's stock. With a restocked hub, only a ledger with
    `credit` has a bound below 4/3.

    >>> from ossa_gym import Instance
    >>> round(best_bound(Instance([2, 5], [1, 1], [1, 1], 10, 0, [[1, 1]])), 3)
    1.206
    """
    if not isinstance(instance, Instance):
        raise InputError(f"instance is a {type(instance).__name__}; give an ossa_gym.Instance")
    batch = Batch.of([instance])
    warn_if_beyond_every_proof(batch, "best_bound")
    return float(_alphas_on(batch, LedgerRule(BEST, floor, credit))[0])


def _alphas_on(batch: Batch, rule: "LedgerRule") -> Floats:
    rows = np.arange(len(batch.supply))
    profile = Simulation.of(batch, rows, batch.supply).profile
    return rule.alphas(profile, batch.conditions.restocked, rows)


class LedgerRule:
    """The ledger's rule and its memory, as a `Guard`. `Ledger` and the training env both use it."""

    def __init__(self, alpha: float | str = 4 / 3, floor: float = 0, credit: bool = False) -> None:
        self.alpha = checked_alpha(alpha)
        self.floor = checked_floor(floor, self.alpha)
        self.credit = flag("credit", credit)
        self._allocate((0, 0))

    def alphas(self, profile: Records, restocked: bool, lanes: Units) -> Floats:
        """Return the α of each of `lanes`. Refuse sites on which it is not proven."""
        return alphas_for(self.alpha, self.floor, profile, restocked and not self.credit, lanes)

    def start(self, profile: Records, restocked: bool, lanes: Units) -> None:
        """Open empty books in each of `lanes`."""
        alphas = self.alphas(profile, restocked, lanes)
        if self.entries.shape != profile.shape:
            self._allocate(profile.shape)
        set_terms(
            self.terms, self.credits, profile, lanes, alphas, self.floor, restocked, self.credit
        )
        self.entries[lanes], self.accounts[lanes] = 0, 0

    def apply(self, profile: Records, online: Records, wish: Units) -> Units:
        """Play the five steps in every lane, and return the requests that they allow."""
        _decide(
            profile, online, wish, self.floor, self.terms, self.credits, self.entries, self.accounts
        )
        return self.entries["request"].copy()

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that hold all that the ledger remembers."""
        arrays = {"terms": self.terms, "entries": self.entries, "accounts": self.accounts}
        # The checkpoint of a ledger without credit holds only those three.
        return arrays | {"credits": self.credits} if self.credit else arrays

    def _allocate(self, shape: tuple[int, ...]) -> None:
        self.terms: Records = np.zeros(shape, TERMS)
        self.credits: Floats = np.zeros(shape)  # what a unit received adds to spending
        self.entries: Records = np.zeros(shape, _ENTRY)
        self.accounts: Records = np.zeros(shape[0], _ACCOUNTS)


@compiled
def _decide(
    profile: Records,
    online: Records,
    wish: Units,
    floor: float,
    terms: Records,
    credits: Floats,
    entries: Records,
    accounts: Records,
) -> None:
    lanes, sites = profile.shape
    for lane in range(lanes):
        account, short = accounts[lane], False
        for i in range(sites):
            short |= online[lane, i].received < entries[lane, i].request
        if short:
            account.service = 0.0

        net_demand, service_change, spending_change = 0, 0.0, 0.0
        for i in range(sites):
            site, state = profile[lane, i], online[lane, i]
            term, entry = terms[lane, i], entries[lane, i]
            account.spending += credits[lane, i] * state.received
            _close_last_step(site, state, short, term, entry, account)
            _book_demand(site, state, term, entry, account)
            _propose(site, state, wish[lane, i], floor, entry)
            net_demand += entry.net_demand
            service_change += term.service_weight * entry.move
            spending_change -= term.spending_weight * entry.move
        account.service += service_change
        account.spending += spending_change

        tie = TOLERANCE * net_demand
        if account.service < -tie or account.spending < -tie:
            _balance(profile[lane], terms[lane], entries[lane], account, tie)


@compiled
def _close_last_step(
    site: Any, state: Any, short: bool, term: Any, entry: Any, account: Any
) -> None:
    """Bring L - S up to date with what the last request brought.

    If that step was short, its step 3 is done again with what the site really received, and the
    service account starts again from zero. This matters only if the hub is restocked.
    """
    entry.ahead += state.received
    if short:
        move = _move_to_follow(site, entry.ahead)
        account.spending -= term.spending_weight * (move - entry.move)
        entry.move = move
    entry.ahead -= entry.move


@compiled
def _book_demand(site: Any, state: Any, term: Any, entry: Any, account: Any) -> None:
    """Step 1: add γ·ΔN to S. This lowers neither account."""
    growth = max(state.total_demand - site.initial_stock, 0) - entry.net_demand
    entry.net_demand += growth
    entry.ahead -= term.line * growth
    account.service += term.service_income * growth
    account.spending += term.spending_income * growth


@compiled
def _propose(site: Any, state: Any, wish: int, floor: float, entry: Any) -> None:
    """Steps 2 to 4: find the safe request, and how far the agent's own request would move S."""
    tie = TOLERANCE * entry.net_demand
    refill = state.refill if site.worthwhile else 0

    # Step 2. The safe request is a refill where L < S.
    entry.safe = refill if entry.ahead < -tie else 0

    # Step 3. Any other request moves S to the nearest point that is close to L + ℓ.
    entry.request = min(wish, refill)
    if 0 < entry.request < refill:
        entry.request = site.capacity * shipments_for(wish, site.capacity)
    move = _move_to_follow(site, entry.ahead + entry.request)
    entry.move = move if entry.request != entry.safe and abs(move) > tie else 0.0

    # Step 4. An S that falls ends at L + ℓ, which must not be below the floor.
    if entry.move < 0 and state.total_received + entry.request < floor * entry.net_demand - tie:
        entry.request, entry.move = entry.safe, 0.0


@compiled
def _move_to_follow(site: Any, ahead: float) -> float:
    """Return the least change in S that brings L - S from `ahead` to between 0 and b + c.

    With a lead time, the site's cover takes the place of b.
    """
    widest = float(site.cover + site.capacity)
    return ahead - min(max(ahead, 0.0), widest)


@compiled
def _balance(sites: Records, terms: Records, entries: Records, account: Any, tie: float) -> None:
    """Step 5: while an account is negative, send a site that hurt it back to its safe request.

    Each pass moves one of two places along the hub's queue, so the loop ends whatever the
    rounding. A deficit that counts as a tie stays in the account, so ties cannot add up.
    """
    cheapest, dearest = 0, len(sites) - 1
    while True:
        if account.service < -tie and cheapest < len(sites):
            i, cheapest = sites[cheapest].queue, cheapest + 1
            hurt = terms[i].service_weight * entries[i].move < 0
        elif account.spending < -tie and dearest >= 0:
            i, dearest = sites[dearest].queue, dearest - 1
            hurt = terms[i].spending_weight * entries[i].move > 0
        else:
            return
        if hurt:
            account.service -= terms[i].service_weight * entries[i].move
            account.spending += terms[i].spending_weight * entries[i].move
            entries[i].request, entries[i].move = entries[i].safe, 0.0
