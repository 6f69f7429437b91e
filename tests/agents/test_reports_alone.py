"""The agents that estimate demand depend on the reports alone, so a planner can run them."""

from dataclasses import replace

import numpy as np
import pytest

import agents
from ossa_gym import Instance, evaluate, make_scenario, run_episode

SPECS = ["newsvendor", "pathwise-clinics", "ppo-clinics"]


@pytest.fixture(params=SPECS)
def agent(request):
    return agents.make(request.param)


def drawn(seed, level=0.9):
    scenario = make_scenario("clinics:sites=7,steps=14")
    return scenario.sample(np.random.default_rng(seed)).at_level(level)


def programme(demand, stock, hub, **more):
    """Free shipping, and a hub that is empty until the last step."""
    sites, restock = len(stock), [0] * (len(demand) - 1) + [hub]
    fields = {"capacity": [1] * sites, "supply": 0, "restock": restock} | more
    return Instance(
        [0] * sites, demand_bound=[1] * sites, penalty=1, demand=demand, initial_stock=stock,
        hide_lost=True, show_hub=True, **fields,
    )  # fmt: skip


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_it_asks_for_whole_packs_that_the_hub_holds_in_any_order_of_sites(agent, seed):
    instance = replace(drawn(seed, 0.3 + 0.3 * seed), capacity=[1, 1, 2, 5, 5, 12, 1])
    episode = run_episode(agent, instance)
    assert episode.received.any()
    assert episode.exhausted_at is None
    assert not (episode.received % instance.capacity).any()
    by_site = {
        name: value[..., ::-1]
        for name, value in vars(instance).items()
        if isinstance(value, np.ndarray) and name != "restock"
    }
    backwards = run_episode(agent, replace(instance, **by_site))
    np.testing.assert_array_equal(backwards.received[:, ::-1], episode.received)


def test_it_reads_neither_the_bound_nor_the_horizon(agent):
    instance = drawn(1)
    other = replace(
        instance, demand_bound=[0] * 7, demand=instance.demand[:9], restock=instance.restock[:9]
    )
    whole, short = (run_episode(agent, one).received for one in (instance, other))
    np.testing.assert_array_equal(whole[:9], short)


def test_a_row_of_history_counts_as_a_step_that_did_not_run_out(agent):
    rows = np.random.default_rng(0).poisson([3, 40, 500], (30, 3))
    shipped = [
        run_episode(agent, programme(rows[cut:], rows[cut:].sum(0) + 2, 400, history=past))
        for cut, past in ((0, None), (12, rows[:12]), (29, rows[:29]))
    ]
    assert shipped[0].received[-1].sum() > 395
    assert len({tuple(episode.received[-1]) for episode in shipped}) == 1


def test_steps_without_any_report_before_the_first_one_leave_no_trace(agent):
    def last_shipments(blank):
        demand = [[9, 90]] * (blank + 8)
        restock = [0] * blank + [50] * 8
        return run_episode(agent, programme(demand, [0, 0], 0, restock=restock)).received[blank:]

    np.testing.assert_array_equal(last_shipments(0), last_shipments(15))


@pytest.mark.parametrize("scale", [1, 1000, 10**9])
@pytest.mark.parametrize("reports", [1, 3, 60])
def test_a_rich_hub_with_free_shipping_sends_less_than_a_years_use(agent, reports, scale):
    use = scale * np.array([10, 100])
    rows = (use * np.random.default_rng(0).uniform(0.8, 1.2, (reports, 2))).astype(int)
    shipped = run_episode(agent, programme(rows, rows.sum(0) + 1, 10**15)).received[-1]
    assert ((shipped > 1.2 * use) & (shipped < 12 * use)).all()


def test_a_site_without_stock_or_past_use_is_tried_and_then_served(agent):
    instance = programme([[50, 50]] * 20, [100, 0], 0, restock=[130] * 20, history=[[50, 0]] * 12)
    assert run_episode(agent, instance).received[-8:, 1].mean() > 45


def test_it_acts_alike_alone_and_in_a_batch(agent):
    episodes = evaluate(agent, "clinics:sites=4,steps=20", rho=[0.5, 1.4], runs=3)
    fewer = evaluate(agent, "clinics:sites=4,steps=20", rho=[1.4], runs=1)
    assert fewer["cost"].item() == episodes.query("run == 0 and rho == 1.4")["cost"].item()


def test_pathwise_leads_and_all_three_beat_fair_share():
    team = [agents.make(spec) for spec in (*SPECS, "fair-share", "fair-share:window=12")]
    episodes = evaluate(team, "clinics", rho=[0.5, 0.8, 1.1, 1.4], runs=24)
    totals = episodes.groupby(["agent", "run"])[["cost", "opt_cost"]].sum()
    ratios = (totals["cost"] / totals["opt_cost"]).groupby("agent").mean().sort_values()
    assert (ratios.index[0], set(ratios.index[:3])) == ("pathwise-clinics", set(SPECS))


def test_it_ships_nothing_worth_less_than_its_cost_when_the_penalty_is_zero():
    instance = Instance([1], [1], [2], 0, 9, [[2], [2]], show_hub=True)
    assert not run_episode(agents.Newsvendor(), instance).received.any()
