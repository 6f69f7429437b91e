"""Each claim of the proof in docs/proofs.md, checked on the compiled rule."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import agents
from agents.ledger import LedgerRule
from ossa_gym import Agent, Instance, opt, run_episode
from tests.agents.exact_ledger import ExactLedger, sites_of
from tests.agents.hostile import CONDITIONS, WAYS, Hostile, under
from tests.support import changed, instances, long_instances

ANY_WAY = st.sampled_from([*WAYS, "favour the cheap", "flicker"])
ALPHAS_AND_FLOORS = [("4/3", "0"), ("4/3", "1/3"), ("4/3", "1/5"), ("3/2", "0"), ("5/2", "1")]
WITH_AND_WITHOUT_CREDIT = [(conditions, False) for conditions in CONDITIONS] + [
    (conditions, True) for conditions in CONDITIONS if "restock" in conditions
]
SLACK = 1e-6  # for the rounding in this file's own sums


@st.composite
def busy_instances(draw, least_cost=0):
    """Up to six sites with demand in bursts, so that many moves compete for the accounts."""
    rng, sites = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(2, 6))
    capacity, bound = rng.integers(1, 7, sites), rng.integers(0, 9, sites)
    active = np.repeat(rng.random((5, sites)) < 0.7, 6, axis=0)
    demand = rng.binomial(bound * active, rng.choice([0.5, 1.0]))
    supply = int(demand.sum() * rng.uniform(0.2, 1.3))
    return Instance(
        rng.integers(least_cost, 14, sites) * capacity, capacity, bound, 12, supply, demand
    )


def check_against_fractions(instance, way, terms, credit, rule=LedgerRule):
    ledger = agents.Ledger(Hostile(way), *map(Fraction, terms), credit)
    ledger.rule = rule(ledger.alpha, ledger.floor, credit)
    expected = run_episode(ExactLedger(Hostile(way), *terms, credit), instance)
    assert run_episode(ledger, instance).received.tolist() == expected.received.tolist()


def short_instances(credit):
    # Credit comes to nothing where a site is free.
    return (
        busy_instances(least_cost=2) | busy_instances()
        if credit
        else busy_instances() | instances()
    )


@pytest.mark.parametrize(("conditions", "credit"), WITH_AND_WITHOUT_CREDIT)
@settings(max_examples=60)
@given(data=st.data(), way=ANY_WAY, terms=st.sampled_from(ALPHAS_AND_FLOORS))
def test_it_ships_what_the_rule_ships_in_exact_arithmetic(conditions, credit, data, way, terms):
    instance = data.draw(under(conditions, short_instances(credit)))
    check_against_fractions(instance, way, terms, credit)


class Planted(LedgerRule):
    """A ledger whose credit has one fault, or none."""

    def __init__(self, fault, *terms):
        super().__init__(*terms)
        self.fault = fault

    def start(self, profile, restocked, lanes):
        super().start(profile, restocked and self.fault != "on S, not L", lanes)
        self.credits *= {"left out": 0, "doubled": 2, "a debit": -1}.get(self.fault, 1)

    def apply(self, profile, online, wish):
        if self.fault == "on the request, not L":
            unsent = self.entries["request"] - online["received"]
            self.accounts["spending"] += (self.credits * unsent).sum(axis=1)
        return super().apply(profile, online, wish)


def search_for_a_wrong_credit(fault):
    @settings(max_examples=60, phases=[Phase.generate], report_multiple_bugs=False)
    @given(
        under("lead times and restock", busy_instances(least_cost=2)),
        st.sampled_from(["flood", "favour the dear", "flicker"]),
        st.sampled_from(ALPHAS_AND_FLOORS[:3]),
    )
    def agrees(instance, way, terms):
        check_against_fractions(instance, way, terms, True, partial(Planted, fault))

    agrees()


@pytest.mark.parametrize(
    "fault", ["left out", "doubled", "a debit", "on S, not L", "on the request, not L"]
)
def test_exact_arithmetic_finds_a_credit_that_is_planted_wrongly(fault):
    with pytest.raises(AssertionError):
        search_for_a_wrong_credit(fault)


def test_the_same_search_finds_nothing_wrong_with_the_true_credit():
    search_for_a_wrong_credit(None)


class Audit(Agent):
    """Passes on a ledger's requests, and notes its books at every step."""

    def __init__(self, ledger):
        self.ledger, self.rows = ledger, []

    def start(self, briefing):
        super().start(briefing)
        self.ledger.start(briefing)

    def act(self, view):
        request = self.ledger.act(view)
        self.rows.append((view.records, self.ledger.rule.entries[0].copy()))
        return request


def check_invariants(audit, received, alpha, floor):
    """Rebuild both accounts from their definitions, and check each step of the proof."""
    briefing = audit.briefing
    online, entries = (np.array(rows) for rows in zip(*audit.rows, strict=True))
    sites = sites_of(briefing, Fraction(alpha), Fraction(floor), audit.ledger.credit)
    price, m, weight, widest = np.array([[s.price, s.m, s.weight, s.widest] for s in sites], "d").T
    net = np.maximum(online["total_demand"] - briefing.initial_stock, 0)
    request, received = entries["request"], received[: len(net)]
    by_line = online["total_received"] - entries["ahead"]
    booked, asked = by_line + entries["move"], online["total_received"] + request
    position = online["stock"] + online["on_the_road"] + request
    lag = briefing.lead_time * briefing.demand_bound

    assert (request % briefing.capacity == 0).all()
    assert (request <= online["refill"] * briefing.worthwhile).all()
    assert (asked - booked <= widest + SLACK).all()
    assert (asked - booked >= -lag - SLACK).all()
    assert (asked - booked >= -SLACK)[position < briefing.cover].all()
    assert (asked - booked >= position - briefing.cover - lag - SLACK)[asked > 0].all()
    assert (position < widest)[asked > 0].all()

    short = (received < request).any(axis=1)
    total = online["total_received"] + received
    settled = np.where(short[:, None], np.clip(by_line, total - widest, total), booked)
    assert (settled <= booked + SLACK).all()
    if briefing.restocked or not short.any():
        line = np.array([site.line for site in sites], "d")
        assert np.allclose(by_line[1:], settled[:-1] + line * np.diff(net, axis=0), 0, SLACK)

    restart = 0
    for step, owed in enumerate(net @ (1 - alpha * price)):
        assert booked[step] @ (1 - price) - owed - restart >= -SLACK
        if short[step]:
            restart = settled[step] @ (1 - price) - owed
    credit = online["total_received"] @ np.array([site.credit for site in sites], "d")
    for units in booked, settled if briefing.restocked else booked:
        assert (net @ m - units @ weight + credit >= -SLACK).all()

    supply_lasts = np.cumsum(short) == 0
    assert (total >= floor * net - lag - SLACK)[supply_lasts][:, briefing.worthwhile].all()


def check_cost(episode, instance, alpha):
    assert episode.cost <= alpha * opt(instance).cost + agents.additive_term(instance)


@pytest.mark.parametrize(("conditions", "credit"), WITH_AND_WITHOUT_CREDIT)
@settings(max_examples=30)
@given(data=st.data(), way=ANY_WAY, terms=st.sampled_from([("best", "0"), *ALPHAS_AND_FLOORS]))
def test_the_bound_the_floor_and_each_invariant_hold(conditions, credit, data, way, terms):
    instance = data.draw(under(conditions, long_instances() | busy_instances(2 * credit)))
    best, floor = terms[0] == "best", float(Fraction(terms[1]))
    alpha = agents.best_bound(instance, credit=credit) if best else float(Fraction(terms[0]))
    audit = Audit(agents.Ledger(Hostile(way), "best" if best else alpha, floor, credit))
    episode = run_episode(audit, instance)
    check_invariants(audit, episode.received, alpha, floor)
    check_cost(episode, instance, alpha)


class WithoutAccount(agents.Ledger):
    """A ledger in which one account can pay for anything."""

    def __init__(self, agent, account):
        super().__init__(agent)
        self.account = account

    def start(self, briefing):
        super().start(briefing)
        if self.account:
            self.rule.accounts[self.account] = np.inf


def search_for_a_breach(account):
    @settings(max_examples=60, phases=[Phase.generate], report_multiple_bugs=False)
    @given(long_instances(), st.sampled_from(["favour the dear", "flood", "starve"]))
    def holds(instance, way):
        check_cost(run_episode(WithoutAccount(Hostile(way), account), instance), instance, 4 / 3)

    holds()


@pytest.mark.parametrize("account", ["service", "spending"])
def test_the_bound_breaks_when_either_account_is_switched_off(account):
    with pytest.raises(AssertionError):
        search_for_a_breach(account)


def test_the_same_search_finds_no_breach_with_both_accounts():
    search_for_a_breach(None)


def two_endings(agent, cheap, dear, length=1500, scale=1):
    """The paper's hard pair: the dear site asks, and then the cheap one asks for all it got."""

    def ending(supply, cheap_steps):
        demand = [[1, 1]] + [[0, 1]] * length + [[1, 0]] * cheap_steps
        costs, size = np.array([cheap, dear]) * scale, [scale, scale]
        return Instance(costs, size, size, 1, supply, np.array(demand) * scale)

    ample = ending(2 * length * scale, 0)
    sent = int(run_episode(agent, ample).received.sum())
    return ample, ending(sent, sent // scale)


@pytest.mark.parametrize("way", ["starve", "flood"])
@pytest.mark.parametrize(
    ("cheap", "dear", "scale"), [(0, 0.5, 1), (0.2, 0.5, 1), (0.1, 0.3, 10**14)]
)
def test_the_two_endings_reach_the_best_bound_and_no_more(way, cheap, dear, scale):
    agent = agents.Ledger(Hostile(way), "best")
    pair = two_endings(agent, cheap, dear, scale=scale)
    worst = max(run_episode(agent, one).cost / opt(one).cost for one in pair)
    assert worst == pytest.approx(agents.best_bound(pair[0]), abs=0.01)


@pytest.mark.parametrize("way", ["starve", "flood"])
def test_with_credit_a_restocked_hub_has_the_same_best_bound(way):
    agent = agents.Ledger(Hostile(way), "best", credit=True)
    pair = two_endings(agent, 0.2, 0.5)
    late = [
        changed(one, supply=1, restock=np.eye(1, one.steps)[0] * (one.supply - 1)) for one in pair
    ]
    assert agents.best_bound(late[0], credit=True) == agents.best_bound(pair[0]) < 1.21
    worst = max(run_episode(agent, one).cost / opt(one).cost for one in late)
    assert worst == pytest.approx(agents.best_bound(pair[0]), abs=0.01)


@pytest.mark.parametrize("way", ["starve", "flood", "flicker"])
def test_a_huge_site_does_not_swallow_the_floor_of_a_small_one(way):
    huge = 10**15 + 1
    instance = Instance([0.4, 0.9], [1, 1], [huge, 1], 1, 10**18, [[huge, 1]] * 900)
    episode = run_episode(agents.Ledger(Hostile(way), floor=1 / 3), instance)
    check_cost(episode, instance, 4 / 3)
    assert (3 * episode.received[:, 1].cumsum() >= np.arange(900)).all()
