import re

import numpy as np
import pytest
from hypothesis import given, settings

import agents
import ossa_gym
from agents.ledger import LedgerRule
from ossa_gym import Agent, InputError, Instance, run_episode
from ossa_gym.model.batch import Batch
from ossa_gym.model.guarantee import NoGuarantee
from ossa_gym.model.simulation import Simulation
from ossa_gym.scenarios.base import Cases
from ossa_gym.scenarios.catalog import make_scenario
from tests.support import changed, instances, play, small


def priced(*prices, **fields):
    ones = [1] * len(prices)
    return changed(Instance(prices, ones, ones, 1, 9, [ones] * 3), **fields)


def least_alpha_by_bisection(prices):
    low, high = 1.0, 2.0
    for _ in range(60):
        a = (low + high) / 2
        lowest = min([*prices, 1 / a])
        fits = all((1 - a * p) * (p - a * lowest) <= (a - 1) * (1 - p) for p in prices if a * p < 1)
        low, high = (low, a) if fits else (a, high)
    return high


@settings(max_examples=50)
@given(instances())
def test_the_best_bound_is_the_least_alpha_that_meets_the_condition(instance):
    sites = zip(instance.shipment_cost, instance.penalty * instance.capacity, strict=True)
    prices = np.array([0 if w == 0 else 1 if w > pc else w / pc for w, pc in sites])
    expected = least_alpha_by_bisection(prices[instance.demand_bound > 0])
    assert agents.best_bound(instance) == pytest.approx(expected, abs=1e-9)


def test_the_best_bound_follows_the_floor_and_a_restocked_hub():
    assert agents.best_bound(priced(0, 0.5)) == pytest.approx(4 / 3)
    assert agents.best_bound(priced(0.5, 0.5)) == 1
    assert agents.best_bound(priced(0.5, 0.5), floor=0.2) == 1.2
    assert agents.best_bound(priced(0.5, 0.5, restock=[0, 1, 0])) == 4 / 3


@pytest.mark.parametrize(
    ("scenario", "alpha"), [("vaccines", 1.307), ("taxi:start=2025-12,color=green", 1.247)]
)
def test_the_best_bounds_of_the_real_sites(real_data, scenario, alpha):
    assert agents.best_bound(make_scenario(scenario).instance) == pytest.approx(alpha, abs=6e-4)


def test_credit_gives_a_restocked_hub_the_best_bound_of_its_sites():
    instance = priced(0.2, 0.5, restock=[0, 1, 0])
    assert agents.best_bound(instance, credit=True) == pytest.approx(1.2057, abs=1e-4)
    guarantee = agents.make("gpa:ledger=1.21,credit=true").guarantee_on(Batch.of([instance]))
    assert guarantee.alpha.tolist() == [1.21]


@pytest.mark.parametrize("scenario", ["mixed:steps=40", "synthetic:steps=40,lead_time=2"])
def test_credit_changes_nothing_without_a_restocked_hub(scenario):
    team = {credit: agents.Ledger(agents.Random(), "best", 0.1, credit) for credit in (False, True)}
    costs = ossa_gym.evaluate(team, scenario, rho=[0.3, 0.9], runs=4).groupby("agent")["cost"]
    assert costs.get_group("True").tolist() == costs.get_group("False").tolist()


def test_credit_lowers_the_cost_of_the_bound_on_real_deliveries(real_data):
    team = [agents.make(f"back-off:ledger=4/3,credit={credit}") for credit in ("false", "true")]
    episodes = ossa_gym.evaluate(team, "vaccines:restock=real,lead_time=2", [0.2, 0.5, 0.8, 1.1])
    means = episodes.groupby("agent")["ratio"].mean().tolist()
    assert means == pytest.approx([1.048, 1.039], abs=5e-4)


def test_an_alpha_below_four_thirds_is_judged_on_the_sites():
    instance = priced(0.2, 0.5)
    with pytest.raises(InputError, match=r"on these sites .* from 1\.2057 to 1e6") as refusal:
        run_episode(agents.Ledger(agents.GPA(), 1.2), instance)
    named = float(re.search(r"from ([\d.]+) to", str(refusal.value))[1])
    for alpha in (named, agents.best_bound(instance)):
        run_episode(agents.Ledger(agents.GPA(), alpha), instance)
    with pytest.raises(InputError, match=r"with a restocked hub and no credit .* from 4/3"):
        run_episode(agents.Ledger(agents.GPA(), 1.3), changed(instance, restock=[0, 1, 0]))


@pytest.mark.parametrize(
    ("alpha", "floor", "message"),
    [
        (0.9, 0, "alpha is 0.9; use 'best', or a number from 4/3 to 1e6"),
        (float("nan"), 0, "alpha is nan"),
        (10**400, 0, "from 4/3 to 1e6"),
        (True, 0, "alpha is True"),
        (None, 0, "alpha is None"),
        ("good", 0, "alpha is 'good'"),
        (4 / 3, 0.34, "covers a floor from 0 to 1/3.*at least 1.34 "),
        (4 / 3, -0.1, "floor is -0.1; use a share from 0 to 1/3"),
        (3, 1.5, "floor is 1.5; use a share from 0 to 1$"),
        ("best", "high", "floor is 'high'"),
    ],
)
def test_a_refusal_names_the_range_that_the_proof_covers(alpha, floor, message):
    with pytest.raises(InputError, match=message):
        agents.Ledger(agents.GPA(), alpha, floor)


def test_the_guarantee_holds_for_any_stock_and_varies_with_the_sites():
    batch = Batch.of([priced(0, 0.5), priced(0.5, 0.5, initial_stock=[0, 7], lead_time=[0, 2])])
    guarantee = agents.make("gpa:ledger=best,floor=0.1").guarantee_on(batch)
    assert guarantee.alpha == pytest.approx([4 / 3, 1.1])
    assert guarantee.additive.tolist() == [12, 18]
    assert "on these sites" in agents.make("gpa:ledger=1.2").guarantee_on(batch).reason
    assert agents.make("gpa:ledger=best").bound == 4 / 3
    assert agents.make("gpa:ledger=best,floor=0.5").bound == 1.5


def test_the_additive_term_counts_cover_and_deliveries():
    assert agents.additive_term(small()) == 3 * 2 * (3 + 4 + 2 + 2)
    assert agents.additive_term(small(lead_time=[1, 2])) == 3 * 2 * (6 + 12 + 2 + 2)
    assert agents.additive_term(small(restock=[0, 0, 0])) == 66
    assert agents.additive_term(small(restock=[5, 0, 1])) == 66 + 3 * 3


@pytest.mark.parametrize(
    ("cost", "bound", "dearest"), [(4, 3, 4), (4.1, 3, 1), (1e9, 3, 1), (3, 0, 1)]
)
def test_the_additive_term_leaves_out_a_shipment_that_is_never_sent(cost, bound, dearest):
    instance = Instance([cost, 1], [2, 2], [bound, 4], 2, 7, [[0, 4]] * 2, restock=[5, 1])
    assert agents.additive_term(instance) == 3 * 2 * (bound + 4 + 2 + 2) + 3 * dearest


def test_deliveries_smaller_than_a_shipment_leave_the_bound_empty():
    steps = 1000
    instance = Instance([50], [100], [2], 1, 0, [[2]] * steps, restock=[1] * steps)
    # Each unit goes out alone and costs 50, and one unit is lost. OPT pays 0.5 for that shipment.
    cost, best = run_episode(agents.Ledger(agents.NeverShip()), instance).cost, 1.5 * steps
    assert cost == pytest.approx(34 * best, rel=0.01)
    assert cost <= 4 / 3 * best + agents.additive_term(instance)


def test_only_the_outer_guard_counts_and_a_subclass_inherits_no_proof():
    class Other(agents.Ledger):
        pass

    batch = Batch.of([small(restock=[1, 1, 1])])
    other, shielded = Other(agents.GPA()), agents.Shield(agents.Ledger(agents.GPA()), 2)
    assert (other.bound, shielded.bound) == (None, 2)
    assert all(isinstance(one.guarantee_on(batch), NoGuarantee) for one in (other, shielded))
    assert agents.Ledger(shielded, 1.5).guarantee_on(batch).alpha.tolist() == [1.5]


@pytest.mark.parametrize("scenario", ["mixed", "field"])
def test_a_ledger_around_the_same_ledger_changes_nothing(scenario):
    once = agents.make("random:ledger=4/3,floor=0.1")
    team = {"once": once, "twice": agents.Ledger(once, floor=0.1)}
    costs = ossa_gym.evaluate(team, scenario, rho=[0.5], runs=3).groupby("agent")["cost"]
    assert costs.get_group("once").tolist() == costs.get_group("twice").tolist()


@pytest.mark.parametrize("restocked", [False, True])
def test_lanes_that_have_ended_do_not_disturb_the_others(restocked):
    rng, cases = np.random.default_rng(0), []
    for steps, supply in [(3, 99), (60, 0), (60, 40), (25, 999), (80, 150)]:
        restock = rng.integers(0, 40, steps) * (rng.random(steps) < 0.1) if restocked else None
        demand = rng.integers(0, 4, (steps, 3))
        cases.append(
            Instance(rng.random(3), [2, 1, 3], [3] * 3, 0.5, supply, demand, restock=restock)
        )
    agent = agents.make("backlog:ledger=best,floor=0.1")
    together = ossa_gym.evaluate(agent, Cases(cases, "cases", True))["cost"]
    assert together.tolist() == [run_episode(agent, case).cost for case in cases]


@pytest.mark.parametrize("credit", [False, True])
def test_its_arrays_hold_all_that_it_remembers(credit):
    def begin(instance):
        episodes, rule = Simulation.single(instance), LedgerRule("best", credit=credit)
        rule.start(episodes.profile, credit, np.arange(1))
        return episodes, rule

    episodes, rule = begin(Instance([1, 6], [1, 1], [2, 2], 10, 999, [[1, 2]] * 60))
    _, restored = begin(priced(0.9, 0.8))
    for step in range(60):
        wish = np.full((1, 2), 9 * (step // 10 % 2))
        if step == 25:
            for name, array in restored.arrays().items():
                array.view(np.uint8)[...] = rule.arrays()[name].view(np.uint8)
        request = rule.apply(episodes.profile, episodes.online, wish)
        if step >= 25:
            assert (restored.apply(episodes.profile, episodes.online, wish) == request).all()
        episodes.step(request, end_at_signal=False)
    assert restored.accounts == rule.accounts
    # Released checkpoints hold these three, and no other.
    assert set(rule.arrays()) == {"terms", "entries", "accounts", *["credits"] * credit}


@pytest.mark.parametrize(
    ("scenario", "credit"), [("mixed", False), ("field", False), ("field", True)]
)
def test_the_training_env_keeps_the_same_ledger_through_its_resets(scenario, credit):
    terms = {"ledger": "best", "floor": 0.2, "credit": credit}
    env = agents.OSSAVecEnv(3, scenario=scenario, action="binary", **terms)
    agent, ended = agents.make(f"always-fill:ledger=best,floor=0.2,credit={credit}"), 0
    env.seed(0)
    env.reset()
    playing = env.get_attr("instance")
    while ended < 7:
        *_, dones, infos = env.step(np.ones((3, *env.action_space.shape)))
        for lane in np.flatnonzero(dones):
            assert infos[lane]["cost"] == pytest.approx(run_episode(agent, playing[lane]).cost)
            playing[lane], ended = env.get_attr("instance", [lane])[0], ended + 1


@pytest.mark.parametrize(
    "spec",
    [
        "always-fill:ledger=best",
        "max-min:ledger=4/3,floor=0.2",
        "always-fill:ledger=best,credit=true",
    ],
)
def test_as_a_policy_it_keeps_its_books_through_short_steps(spec):
    instance = make_scenario("field:sites=4,steps=60").sample(np.random.default_rng(1))
    instance, agent = instance.at_level(0.5), agents.make(spec)
    env = ossa_gym.OSSAEnv(instance=instance, action="units")
    *_, infos = play(env, ossa_gym.as_policy(agent, env))
    assert sum(info["exhausted"] for info in infos) > 1
    expected = run_episode(agent, instance).received
    assert [info["received"].tolist() for info in infos] == expected.tolist()


def test_it_passes_on_what_the_wrapped_agent_needs_and_refuses_its_bad_requests():
    class Broken(Agent):
        needs = ("horizon",)

        def act(self, view):
            return np.full(2, -self.briefing.horizon)

    with pytest.raises(ValueError, match=r"request\[0\] is -3"):
        run_episode(agents.Ledger(Broken()), small())


@pytest.mark.parametrize(
    ("scenario", "spec", "released"),
    [
        ("field", "always-fill:ledger=4/3", 519914413.8047),
        ("field", "max-min:ledger=best,floor=0.2", 506083148.8213),
        ("synthetic", "always-fill:ledger=best", 4296.0566),
    ],
)
def test_without_credit_it_costs_what_it_did_in_release_0_2(scenario, spec, released):
    episodes = ossa_gym.evaluate(agents.make(spec), scenario, [0.4, 1.1], runs=4)
    assert episodes["cost"].sum() == pytest.approx(released, abs=1e-3)
