"""What the summary and the page claim about each agent."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import agents
from agents.cli.common import Terminal
from agents.cli.summary_tables import show_summary
from ossa_gym import Advice, Agent, Instance, fonts, make_scenario
from ossa_gym.report import pages
from ossa_gym.report.comparison import compare
from ossa_gym.report.demand_figure import table_figure
from ossa_gym.report.hard_cases import WorstCaseSearch, stress_test
from ossa_gym.report.wording import caveats, in_words
from ossa_gym.scenarios.base import Cases, Table
from ossa_gym.study.plan import Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.runner import run_study
from tests.support import small


class Reported:
    """A study that has been run and summarised."""

    def __init__(self, team, scenario, checks=(), against=None, **options):
        team = {spec: agents.make(spec) for spec in team} if isinstance(team, list) else team
        self.study = Study.of(team, scenario, **options)
        self.outcome = run_study(self.study, Pool())
        baseline = against or agents.make("gpa")
        self.summary = compare(self.study, self.outcome, baseline, Pool(), checks)
        self.rows = self.summary.set_index("agent")
        self.notes = caveats(self.study, self.summary)
        self.record = {"arguments": {"rho": [], "stress_test": bool(checks)}}


@pytest.fixture
def drawn(monkeypatch):
    """The texts in each figure of the last page. The figures are made, but not rendered."""
    texts = []

    def embedded(figure):
        texts.append({text.get_text().strip() for text in figure.findobj(Text)})

    monkeypatch.setattr(pages, "embedded", embedded)
    monkeypatch.setattr(pages, "save", lambda *_: None)
    return texts


@pytest.fixture
def page_of(tmp_path, drawn):
    def text(one):
        record = one.record | {"command": "", "versions": {}}
        pages.write_report(tmp_path, one.study, one.outcome, one.summary, record, one.notes)
        page = (tmp_path / "report.html").read_text()
        return html.unescape(re.sub(r"\s+", " ", re.sub("<[^>]+>", " ", page)))

    return text


def test_a_bound_is_shown_only_where_its_proof_applies(page_of):
    demand = np.repeat([[0, 1], [1, 0]], [3000, 1000], axis=0)
    instance = Instance([0.01, 0.9], [1, 1], [1, 1], 1, 1000, demand, [1, 2000])
    one = Reported(["gpa", "gpa:ledger=4/3", "backlog"], instance)
    gpa, ledger = one.rows.loc["gpa"], one.rows.loc["gpa:ledger=4/3"]
    assert gpa.mean_cost > 4 / 3 * gpa.mean_opt_cost + 12
    assert np.isnan([gpa.bound, gpa.guaranteed_mean_ratio]).all()
    assert ledger.mean_ratio <= ledger.guaranteed_mean_ratio == 4 / 3 + 12 / ledger.mean_opt_cost
    page = page_of(one)
    assert " gpa nothing extra none " in page
    assert "No bound is shown for gpa: its proof needs each site to start with a stock" in page


def test_one_run_outside_the_proof_is_enough_to_withhold_the_bound(monkeypatch):
    monkeypatch.setattr("ossa_gym.report.instances._CELLS_AT_ONCE", 1)
    cases = Cases([small(), small(), small(initial_stock=[0, 9])], "three", True)
    assert np.isnan(Reported(["gpa"], cases).rows.loc["gpa", "bound"])


def test_the_guaranteed_ratio_follows_each_instances_alpha_and_optimum(monkeypatch):
    monkeypatch.setattr("ossa_gym.report.instances._CELLS_AT_ONCE", 120)
    one = Reported(["cutoff:ledger=best"], "synthetic:sites=3,steps=20", rho=[0.2, 1], runs=5)
    batch, _ = one.study.design.draw(range(5))
    alphas, limits = [], []
    for episode in one.outcome.episodes.itertuples():
        instance = batch.instance(episode.run)
        alphas.append(agents.best_bound(instance))
        limits.append(alphas[-1] + agents.additive_term(instance) / episode.opt_cost)
    (row,) = one.summary.itertuples()
    assert (row.lowest_bound, row.bound) == pytest.approx((min(alphas), max(alphas)))
    assert row.guaranteed_mean_ratio == pytest.approx(np.mean(limits))
    assert row.guaranteed_max_ratio == pytest.approx(max(limits))
    assert in_words(one.summary)[0]["bound"] == f"{min(alphas):.3f} to {max(alphas):.3f}"


def test_a_stress_ratio_says_which_advice_it_was_measured_with(page_of):
    table = Table(small(), "table", (1, 3), "", Advice(5, [1, 1]))
    own = agents.LAGPA(advice=Advice(5, [1, 1]))
    team = {"told": agents.LAGPA(), "noisy": agents.LAGPA(error=2), "own": own}
    one = Reported(team, table, [stress_test], rho=0.5, runs=2)
    notes = one.rows["stress_note"].to_dict()
    assert notes == {"told": "with perfect advice", "noisy": "with advice (η = 2s)", "own": ""}
    assert re.search(r" told the forecast 3\.025 1\.\d+ with perfect advice ", page_of(one))


def test_a_missing_stress_ratio_has_its_reason():
    one = Reported({"a": agents.GPA(gamma=[1] * 3)}, "synthetic:sites=3", [stress_test], runs=1)
    assert "gamma has 3 shares" in one.rows.loc["a", "stress_note"]


def test_the_lowest_share_names_its_site_and_skips_a_site_without_demand(page_of):
    demand = [[0, 2, 2]] * 10
    names = ["idle", "dear", "cheap"]
    instance = Instance([0.5, 0.9, 0.1], [1] * 3, [2] * 3, 1, 99, demand, site_names=names)
    one = Reported(["cutoff"], instance)
    (row,) = one.summary.itertuples()
    assert (row.lowest_service_level, row.least_served_site) == (pytest.approx(0.1), "dear")
    assert re.search(r" 10\.0% dear .* worst-served site", page_of(one))


class Undeclared(Agent):
    def act(self, view):
        return view.refill


@pytest.mark.parametrize(("runs", "reason"), [(1, "only one run"), (3, "gave the same ratio")])
def test_only_a_deterministic_agent_is_called_deterministic(runs, reason):
    deterministic, other = Reported(
        {"a": agents.GPA(), "b": Undeclared()}, small(), runs=runs
    ).notes
    assert "deterministic agent (a)" in deterministic
    assert re.match(f"No interval for b: .*{reason}", other)


def test_the_page_is_right_under_field_conditions(page_of, drawn):
    scenario = make_scenario("synthetic:sites=2,steps=20,lead_time=2,restock_every=5")
    one = Reported(["gpa", "gpa:ledger=4/3"], scenario, [stress_test], rho=0.5, runs=2)
    page = page_of(one)
    for words in (
        "field conditions: a lead time of 2 steps and a restocked hub",
        "No bound is shown for gpa: its proof does not cover lead times and a restocked hub",
        " gpa:ledger=4/3 nothing extra 1.333 ",
        "measured without this study's field conditions",
        "The first short step",
        "worst-served rank",
    ):
        assert words in page
    assert "ran dry" not in page + str(drawn)


def test_every_figure_tells_agents_and_sites_apart(page_of, drawn, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", lambda: ["DejaVu Sans"])
    long = "/home/someone/experiments/march/{}/seed-0/the-best-policy"
    team = {long.format(rate): agents.GPA() for rate in ("lr0.001", "lr0.003")}
    table = Table(small(site_names=["北京", "दिल्ली"]), "table", (1, 3), "")
    page = page_of(Reported(team, table, rho=0.5))
    *of_agents, demand = drawn
    assert all({"…lr0.001…", "…lr0.003…"} <= texts for texts in of_agents)
    assert {"#1", "#2"} <= of_agents[2] & demand
    assert " #1 北京 #2 दिल्ली " in page
    assert f" …lr0.001… {long.format('lr0.001')} " in page


def test_the_main_picture_comes_before_any_table(page_of, tmp_path):
    page_of(Reported(["gpa"], "synthetic:sites=2,steps=9", runs=2))
    page = (tmp_path / "report.html").read_text()
    assert page.index('alt="Each agent\'s ratio to OPT"') < page.index("<table")


def two_sites(penalty, **more):
    """Each site starts with one unit, and needs 19 more."""
    names = ["near", "far"]
    return Instance([1, 2], [1, 1], [1, 1], penalty, 28, [[1, 1]] * 20, site_names=names, **more)


def printed(one, capsys):
    show_summary(one.study, one.summary, Terminal())
    return " ".join(capsys.readouterr().out.split())


def test_the_shares_met_lead_where_lost_demand_is_the_main_cost(page_of, drawn, capsys):
    one = Reported(["never-ship", "always-fill"], two_sites(penalty=20))
    # OPT gives the near site 19 units and the far one 9. Always-fill gives 14 to each.
    rows = "OPT 75.0% 50.0% always-fill 75.0% 75.0% never-ship 5.0% 5.0%"
    for text in (page_of(one), printed(one, capsys)):
        assert text.index(rows) < text.lower().index("mean ratio")
        assert "nearly unserved" not in text
    assert {"Demand met at the worst-served tenth of the sites", "OPT", "50.0%"} <= drawn[-1]


def test_a_site_left_out_under_the_default_penalty_is_named_at_the_top(page_of, capsys):
    one = Reported(["cutoff:price=0.6", "always-fill"], two_sites(penalty=None))
    warning = "unserved. At the site far, cutoff:price=0.6 met 5.0% of the demand. Under the"
    for text in (page_of(one), printed(one, capsys)):
        assert text.index(warning) < text.lower().index("mean ratio")
    assert "unserved" not in page_of(Reported(["always-fill"], two_sites(penalty=None)))


def test_nothing_is_claimed_or_tried_on_hard_instances_where_lost_demand_is_hidden(page_of):
    instance = two_sites(penalty=20, history=[[1, 1]] * 3, hide_lost=True, show_hub=True)
    search = WorstCaseSearch(1, {}, Path(), Path(), "")
    with pytest.warns(UserWarning, match="no worst case for gpa, .*which this study hides"):
        one = Reported(["gpa", "gpa:ledger=4/3", "fair-share"], instance, [stress_test, search])
    assert one.rows[["bound", "worst_stress_ratio", "worst_found_ratio"]].isna().all(axis=None)
    page = page_of(one)
    for words in (
        "a history of 3 steps, lost demand hidden from the agents and the hub's stock shown",
        "None was told of the demand that was lost",
        "No bound is proven for any agent",
    ):
        assert words in page
    assert re.search(" fair-share [^.]*hub", page)
    assert not re.search("1\\.333|Proven bound|stress ratio", page)


def test_only_an_agent_that_needs_the_hub_is_spared_the_stress_test():
    rows = Reported(["gpa", "fair-share"], two_sites(20, show_hub=True), [stress_test]).rows
    assert rows.loc["gpa", "worst_stress_ratio"] > 1
    assert np.isnan(rows.loc["fair-share", "worst_stress_ratio"])
    assert rows.loc["fair-share", "stress_note"].startswith("it needs the hub's stock")


def test_seeds_and_the_chosen_reference_are_shown(page_of, capsys):
    team = {"three": [agents.Cutoff(price) for price in (0.4, 0.6, 0.7)], "ppo": agents.make("ppo")}
    one = Reported(team, two_sites(penalty=None), against="three")
    for text in (page_of(one), printed(one, capsys)):
        assert re.search(r" three 1\.\d+ \S+ to \S+ 3 ", text)
        assert "minus that of three" in text
        assert text.count("ppo: One training seed") == 1
        assert "cover training seeds as well as runs" in text


def test_a_tables_figure_draws_its_history_before_its_demand():
    instance = Instance([1], [1], [9], 1, 0, [[3], [4]], history=[[7], [8]])
    (axes,) = table_figure(Table(instance, "table", (11, 14), "")).axes
    assert axes.lines[0].get_xydata().tolist() == [[11, 7], [12, 8], [13, 3], [14, 4]]
