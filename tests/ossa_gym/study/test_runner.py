import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import agents
from ossa_gym import Advice, Agent, AgentError, InputError, evaluate, opt, run_episode
from ossa_gym.scenarios.base import Table
from ossa_gym.study import parts
from tests.support import CASES, SPECS, small


def made(*specs):
    return [agents.make(spec) for spec in specs]


def table(advice=None):
    return Table(small(), "table", (1, 3), "", advice)


def test_there_is_a_row_for_each_agent_run_and_level_on_shared_instances():
    episodes = evaluate(made("gpa", "backlog"), runs=3)
    assert episodes["agent"].tolist() == ["gpa"] * 36 + ["backlog"] * 36
    assert episodes["rho"].tolist() == [tenths / 10 for tenths in range(1, 13)] * 6
    assert (episodes.groupby(["run", "rho"])[["supply", "opt_cost"]].nunique() == 1).all(axis=None)
    assert episodes.query("rho == 1")["supply"].nunique() == 3
    assert (
        episodes["ratio"] == (episodes["transport"] + episodes["penalty"]) / episodes["opt_cost"]
    ).all()


def test_a_row_is_what_one_episode_and_opt_give():
    rows = evaluate([agents.GPA()], table(), rho=[0.3, 0.9], exact_opt=True)
    for row, instance in zip(rows.itertuples(), (small(supply=3), small(supply=9)), strict=True):
        episode = run_episode(agents.GPA(), instance)
        assert (row.supply, row.cost, row.exhausted_at) == (
            instance.supply,
            episode.cost,
            episode.exhausted_at,
        )
        assert (row.opt_cost, row.exact_opt_cost) == (opt(instance).cost, opt(instance, True).cost)


@pytest.mark.parametrize("spec", SPECS)
def test_no_row_depends_on_the_other_agents_levels_runs_or_the_batch(spec, monkeypatch):
    scenario = "mixed:sites=4,steps=50"
    among = evaluate(made("gpa:tau=1", spec), scenario, [0.2, 0.6, 1], runs=4, seed=2)
    monkeypatch.setattr(parts, "_SITES_A_STEP", 1)
    monkeypatch.setattr(parts, "_SITES_A_PART", 1)
    alone = evaluate(made(spec), scenario, 0.6, runs=3, seed=2)
    rows = among.query("agent == @spec and rho == 0.6 and run < 3").reset_index(drop=True)
    assert_frame_equal(rows, alone, check_exact=True)


def test_an_unbatched_agent_gives_the_rows_of_its_batched_twin():
    class Plain(Agent):
        name = "always-fill"

        def act(self, view):
            gaps = np.maximum(self.briefing.demand_bound - view.stock, 0)
            return [-(-gap // c) * c for gap, c in zip(gaps, self.briefing.capacity, strict=True)]

    assert_frame_equal(evaluate([Plain()], runs=2), evaluate(made("always-fill"), runs=2))


def test_a_fixed_table_is_repeated_only_for_random_agents():
    episodes = evaluate(made("gpa", "random", "la-gpa:error=1"), table(), rho=0.5)
    assert episodes.groupby("agent", sort=False).size().tolist() == [1, 30, 30]
    assert episodes.query("agent == 'random'")["cost"].nunique() > 1


def test_a_scenarios_forecast_goes_to_agents_that_ask_for_no_set_error():
    hopeless = Advice(0, [99, 99])
    specs = made("la-gpa:distrust=0.01", "la-gpa:distrust=0.01,error=0")
    costs = evaluate(specs, table(hopeless), rho=2)["cost"].tolist()
    by_hand = [run_episode(agents.LAGPA(0.01, a), small(supply=20)).cost for a in (hopeless, None)]
    assert costs == by_hand
    assert costs[0] != costs[1]


def test_a_failing_agent_is_named_with_its_run_and_step_and_the_others_are_kept():
    penalty = []

    class Fragile(agents.AlwaysFill):
        def act(self, view):
            penalty.extend([] if penalty else [self.briefing.penalty[2, 0]])
            if view.step == 7 and (self.briefing.penalty == penalty[0]).any():
                raise KeyError("oops")
            return view.refill

    with pytest.raises(AgentError, match="'Fragile' failed in run 2 at step 7: KeyError") as caught:
        evaluate([Fragile(), agents.GPA()], rho=1, runs=4)
    assert_frame_equal(caught.value.results, evaluate([agents.GPA()], rho=1, runs=4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": []}, "agents is empty"),
        ({"agents": [agents.GPA(), agents.GPA(0.5)]}, "2 agents are called 'GPA'"),
        ({"rho": [0.5, 0.5]}, "each level once"),
        ({"rho": []}, "at least one level"),
        ({"rho": float("nan")}, "rho is nan"),
        ({"rho": 1e30}, "use a lower rho"),
        ({"rho": 0.5, "supply": 3}, "keep one"),
        ({"scenario": "stress", "rho": 0.5}, "stress brings its own supply"),
        ({"runs": 0}, "runs is 0"),
        ({"runs": 10**12}, "runs is 1000000000000"),
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(**{"agents": [agents.GPA()]} | arguments)


def test_the_papers_study_matches_the_independent_implementation():
    runs, levels = 10, [0.2, 0.5, 0.8, 1.1]
    expected = pd.read_csv(CASES / "paper-synthetic.csv").query("beta == 1 and rho in @levels")
    episodes = evaluate(made(*expected["agent"].unique()), "paper", levels, runs)
    both = expected.join(episodes.groupby(["agent", "rho"])["ratio"].mean(), on=["agent", "rho"])
    allowed = np.maximum(4 * both["sd_of_one_run"] / runs**0.5, 0.001)
    assert len(both) == 28
    assert ((both["ratio"] - both["mean_ratio"]).abs() <= allowed).all()


def test_the_row_of_an_ended_episode_shows_nothing_of_the_future():
    class Watchful(agents.AlwaysFill):
        needs = ("rho",)  # so that it plays both levels

        def act(self, view):
            assert (view.demand <= self.briefing.demand_bound).all()
            assert (view.total_demand[0] <= view.total_demand[1]).all()
            return view.refill

    assert evaluate([Watchful()], rho=[0.1, 1.2], runs=1)["exhausted_at"][0] < 15


def test_an_agent_that_exits_is_a_failure_like_any_other():
    class Quitter(Agent):
        def act(self, view):
            raise SystemExit(0)

    with pytest.raises(AgentError, match="at step 1: SystemExit"):
        evaluate([Quitter()], runs=1)
