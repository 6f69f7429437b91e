import numpy as np
import pytest

import agents
from ossa_gym import evaluate, make_scenario, opt


def test_stress_is_forty_cases_that_share_a_horizon_and_a_supply():
    cases = make_scenario("stress").instances
    assert [case.shipment_cost[1] for case in cases[::2]] == pytest.approx(np.arange(1, 21) / 20)
    assert {(case.steps, case.supply, case.penalty) for case in cases} == {(2000, 1000, 1)}
    short, long = cases[18:20]
    assert (short.demand[:1000] == long.demand[:1000]).all()
    assert (opt(short).cost, opt(long).cost) == (999 / 2, 999)


def test_the_worst_stress_ratios_are_those_of_the_theory():
    specs = ["gpa", "always-fill", "ppo-shielded"]
    table = evaluate([agents.make(spec) for spec in specs], "stress")
    worst = table.groupby("agent")["ratio"].max()
    assert table["rho"].isna().all()
    assert table["run"].tolist() == [*range(40)] * 3
    assert worst[["gpa", "always-fill"]].tolist() == pytest.approx([1.335, 2], abs=0.002)
    assert worst["ppo-shielded"] <= 1.51


def test_the_weak_advice_pairs_have_the_papers_optima():
    supply, site = (
        make_scenario(f"unknown-{what}:length=100").instances for what in ("supply", "site")
    )
    assert (supply[0].demand == supply[1].demand).all()
    assert [opt(case).cost for case in supply] == [100, 50]
    assert len({(case.supply, case.demand.sum()) for case in site}) == 1
    assert [opt(case).cost for case in site] == [100, 150]


def test_the_tradeoff_pair_has_one_forecast_that_is_right_only_at_first():
    scenario = make_scenario("tradeoff:tau=1/4,length=100")
    right, wrong = scenario.instances
    assert (scenario.advice.supply, right.supply, wrong.supply) == (100, 100, 100)
    assert scenario.advice.demand.tolist() == right.demand.sum(axis=0).tolist() == [101, 101]
    assert [opt(right).cost, opt(wrong).cost] == pytest.approx([100, 40])


def test_on_the_additive_construction_gpa_loses_a_quarter_of_the_stock():
    table = evaluate([agents.GPA()], "additive:sites=10,size=10,price=0.01", runs=400)
    assert table["opt_cost"].tolist() == pytest.approx([0.5] * 400)
    assert table["penalty"].mean() == pytest.approx(25, rel=0.06)
