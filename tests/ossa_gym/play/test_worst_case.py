import numpy as np
import pytest

import agents
from ossa_gym import AgentError, InputError, evaluate, opt, run_episode, worst_case
from ossa_gym.play import worst_case as module
from ossa_gym.play.search.blueprint import build
from ossa_gym.play.search.genes import Sampler, Space


class Flawed(agents.GPA):
    """GPA, except that it serves always or never where `where` holds."""

    def __init__(self, where, serves, batched=True):
        super().__init__()
        self.where, self.serves, self.batched = where, serves, batched

    def act(self, view):
        flawed = self.where(self.briefing, view)
        return np.where(flawed, view.refill * self.serves, super().act(view))


def replayed(agent, found):
    return run_episode(agent, found.instance, advice=found.advice).cost / opt(found.instance).cost


def additive_share(instance):
    term = 3 * instance.penalty * (instance.cover + instance.capacity).sum()
    if instance.restock is not None and instance.restock.any():
        term += (np.count_nonzero(instance.restock) + 1) * instance.shipment_cost.max()
    return term / opt(instance).cost


@pytest.mark.parametrize(
    ("spec", "least", "bound"),
    [
        ("gpa", 1.32, 4 / 3),
        ("always-fill", 1.95, np.inf),
        ("la-gpa", 2.7, 3.025),
        ("never-ship:ledger=4/3", 1.32, 4 / 3),
    ],
)
def test_it_finds_the_known_worst_cases_and_they_replay(spec, least, bound):
    agent = agents.make(spec)
    found = worst_case(agent, budget=10)
    assert least <= found.ratio <= bound + additive_share(found.instance) <= bound + 0.02
    assert replayed(agent, found) == found.ratio
    assert (found.advice is not None) == (spec == "la-gpa")


@pytest.mark.parametrize(
    ("where", "serves", "batched"),
    [
        (lambda b, v: (b.price > 0.4) & (b.price < 0.48), False, False),
        (lambda b, v: (b.price > 0.9) & (b.price < 1) & (b.capacity > 1), True, True),
        (lambda b, v: np.arange(b.price.shape[-1]) == 4, False, True),
        (lambda b, v: v.step > 500, False, True),
    ],
    ids=["a band of prices", "a band with c > 1", "the fifth site", "late"],
)
def test_it_finds_a_narrow_flaw(where, serves, batched):
    assert worst_case(Flawed(where, serves, batched), budget=80 if batched else 40).ratio >= 1.8


def test_the_seed_fixes_the_result_and_the_agent_is_left_as_it_was():
    agent = agents.AlwaysFill()
    first, again, other = (worst_case(agent, budget=25, seed=seed) for seed in (3, 3, 4))
    assert first.instance == again.instance != other.instance
    assert vars(agent) == {}


class OneCoin(agents.GPA):
    """Plays a whole episode as GPA or as NeverShip, by one toss."""

    deterministic = False

    def start(self, briefing):
        super().start(briefing)
        self.heads = np.array([[rng.random() < 0.5] for rng in briefing.rngs])

    def act(self, view):
        return super().act(view) * self.heads


def test_a_random_agents_ratio_is_its_mean_and_not_its_unluckiest_episode():
    found = worst_case(OneCoin(), budget=10, seed=2)
    low, high = sorted(replayed(one, found) for one in (agents.GPA(), agents.NeverShip()))
    assert (found.ratio - low) / (high - low) == pytest.approx(0.5, abs=0.15)
    study = evaluate(OneCoin(), found.instance, runs=found.runs, seed=found.seed)
    assert study["ratio"].mean() == pytest.approx(found.ratio, rel=1e-12)


def test_advice_reaches_an_agent_that_is_not_batched_unless_it_sets_its_own_error():
    agent = agents.LAGPA()
    agent.batched = False
    found = worst_case(agent, budget=5)
    assert replayed(agent, found) == found.ratio > 2
    assert worst_case(agents.LAGPA(error=0), budget=1).advice is None


@pytest.mark.parametrize("sites", [1, 21])
def test_an_agent_with_its_own_number_of_sites_meets_only_that(sites):
    agent = agents.GPA(gamma=[0] * sites)
    agent.fixed_sites = sites
    found = worst_case(agent, budget=5)
    assert (found.instance.sites, replayed(agent, found)) == (sites, found.ratio)
    assert additive_share(found.instance) <= 0.02


def test_numbers_of_sites_at_which_an_agent_fails_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="leaves out instances with 2, 4, 5, 6 sites"):
        assert worst_case(agents.GPA(gamma=[1, 1, 1]), budget=1).instance.sites == 3


def test_an_agent_that_raises_is_reported_with_the_instance():
    def where(briefing, view):
        if (briefing.capacity > 1).any():
            raise KeyError("too large")
        return False

    with pytest.raises(AgentError, match=r"the search tried, with \d sites.*too large") as caught:
        worst_case(Flawed(where, True), budget=20)
    assert caught.value.instance.capacity.max() > 1
    assert isinstance(caught.value.__cause__, KeyError)


def test_the_default_budget_ends_with_a_warning_when_its_time_is_up(monkeypatch):
    monkeypatch.setattr(module, "_DEFAULT_SECONDS", 0)
    with pytest.warns(UserWarning, match="cut short"):
        assert worst_case(agents.GPA()).ratio > 1.32


@pytest.mark.parametrize(
    "conditions", [{"lead_time": 2}, {"restock": True}, {"lead_time": (1, 3), "restock": True}]
)
def test_field_conditions_hold_in_the_result(conditions):
    agent = agents.make("always-fill:ledger=4/3")
    found = worst_case(agent, budget=5, **conditions)
    instance, leads = found.instance, np.ravel(conditions.get("lead_time", 0))
    assert (instance.restock is not None) == ("restock" in conditions)
    assert set(instance.cover // instance.demand_bound - 1) <= set(range(leads[0], leads[-1] + 1))
    assert 1.3 < replayed(agent, found) == found.ratio <= 4 / 3 + additive_share(instance)
    assert additive_share(instance) <= 0.02


def test_the_genes_reach_every_kind_of_instance():
    space = Space((2, 3, 4, 5, 6), advised=True, lead_times=range(3), restocked=True)
    rows = Sampler(np.random.default_rng(0)).draw(300)
    corners = np.random.default_rng(0).integers(0, 2, (30, rows.shape[1])).astype(float)
    made = [build(row, space, 0.2).instance for row in (*rows, *corners)]
    assert {one.sites for one in made} == {2, 3, 4, 5, 6}
    assert {lead for one in made for lead in one.lead_time} == {0, 1, 2}
    for holds in (
        lambda one: (one.capacity > one.demand_bound).any(),
        lambda one: ((one.capacity > 1) & (one.capacity < one.demand_bound)).any(),
        lambda one: (one.shipment_cost > one.penalty * one.capacity).any(),
        lambda one: len(set(one.shipment_cost / one.capacity)) < one.sites,
        lambda one: one.penalty != 1,
        lambda one: one.supply > 0 and np.count_nonzero(one.restock) > 5,
    ):
        assert 10 < sum(map(holds, made)) < len(made) - 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 0}, "budget is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"sites": 0}, "sites is 0"),
        ({"lead_time": 1.5}, "lead_time is 1.5"),
        ({"lead_time": 1000}, "from 0 to 100"),
        ({"lead_time": (3, 1)}, "lowest, highest"),
        ({"restock": "yes"}, "True or False"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        worst_case(agents.GPA(), **options)
