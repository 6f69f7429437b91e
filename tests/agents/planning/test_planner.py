"""The planner ships what the agent would, in whole packs that fit the hub."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import agents
from agents.planning.options import DEFAULT_AGENT
from agents.planning.planner import plan
from ossa_gym import Agent, Instance, make_scenario, run_episode
from ossa_gym.errors import InputError
from tests.agents.planning.reporting import EXAMPLE, by_site, changed, quietly, steady

PLANNERS = ["fair-share", "newsvendor", DEFAULT_AGENT]


def filed_reports(instance, received):
    """Keep each site's books by hand, and give each step's reports so far with the hub's stock."""
    names, sites = instance.site_names, np.arange(instance.sites)
    rows = [
        (period, name, used, None, 0)
        for period, uses in enumerate(instance.history, 1)
        for name, used in zip(names, uses, strict=True)
    ]
    stock, hub = instance.initial_stock, instance.supply
    due = np.zeros((instance.steps + instance.lead_time.max() + 1, instance.sites), int)
    for step in range(instance.steps):
        used = np.minimum(stock + due[step], instance.demand[step])
        stock, hub = stock + due[step] - used, hub + instance.restock[step]
        period = [len(instance.history) + step + 1] * instance.sites
        rows += zip(period, names, used, stock, due[step + 1 :].sum(axis=0), strict=True)
        yield pd.DataFrame(rows, columns=["step", "site", "used", "stock", "on_the_road"]), hub
        due[step + 1 + instance.lead_time, sites] += received[step]
        hub -= received[step].sum()


def spiky_episode(seed):
    rng, sites, steps = np.random.default_rng(seed), 11, 12
    mean = np.exp(rng.uniform(0, 5, sites))
    demand = rng.poisson(rng.gamma(0.7, mean / 0.7, (6 + steps, sites)))
    return Instance(
        rng.uniform(1, 9, sites), rng.choice([1, 1, 5, 20], sites), demand[:6].max(axis=0), 70,
        0, demand[6:], rng.poisson(mean), lead_time=rng.integers(0, 3, sites),
        restock=rng.poisson(2.5 * mean.sum(), steps) * (np.arange(steps) % 3 == 0),
        history=demand[:6], hide_lost=True, show_hub=True,
    )  # fmt: skip


def assert_planned_like_the_simulator(spec, instance):
    received = run_episode(agents.make(spec), instance).received
    sites = pd.DataFrame(
        {"site": instance.site_names}
        | {name: getattr(instance, name) for name in ("shipment_cost", "capacity", "lead_time")}
    )
    options = {"agent": agents.make(spec), "sites": sites, "penalty": instance.penalty}
    planned = [
        quietly(reports, hub, **options).shipments.ship.tolist()
        for reports, hub in filed_reports(instance, received)
    ]
    assert received.any()
    assert planned == received.tolist()


@pytest.mark.parametrize("spec", PLANNERS)
def test_whole_episodes_planned_from_their_reports_get_the_simulators_shipments(spec):
    assert_planned_like_the_simulator(spec, spiky_episode(0))
    assert_planned_like_the_simulator(
        spec,
        make_scenario("clinics:sites=8,steps=15").sample(np.random.default_rng(0)).at_level(0.8),
    )


@st.composite
def programmes(draw):
    """Reports with gaps, ties, stock-outs and wild figures, with a sites table and hub stocks."""
    figure = st.sampled_from([0, 0, 1, 7, 7, 40, 5000, -3])
    keys = st.tuples(st.integers(1, 5), st.sampled_from("ABCD"), st.sampled_from("XY"))
    rows = draw(st.dictionaries(keys, st.tuples(figure, figure, figure), min_size=4, max_size=30))
    reports = pd.DataFrame(
        [(*key, *figures) for key, figures in rows.items()],
        columns=["step", "site", "product", "used", "stock", "on_the_road"],
    )
    each = st.lists(st.sampled_from([1, 1, 3, 50]), min_size=4, max_size=4)
    sites = pd.DataFrame({"site": [*"ABCD"], "shipment_cost": draw(each), "capacity": draw(each)})
    hub = {product: draw(st.sampled_from([0, 1, 17, 101, 10**6])) for product in "XY"}
    return reports, draw(st.sampled_from([sites, None])), hub


@settings(max_examples=30, phases=[Phase.generate])
@given(
    programmes(),
    st.sampled_from([*PLANNERS, "max-min", "always-fill"]),
    st.sampled_from([0, 0, 1.5]),
    st.integers(0, 99),
)
def test_shipments_are_whole_packs_that_fit_whatever_the_order_and_the_other_products(
    programme, spec, at_least, seed
):
    reports, sites, hub = programme
    options = {"agent": spec, "at_least": at_least}
    shipments = quietly(reports, hub, sites=sites, **options).shipments
    packs = 1 if sites is None else shipments.site.map(sites.set_index("site").capacity)
    assert ((shipments.ship >= 0) & (shipments.ship % packs == 0)).all()
    assert all(
        total <= hub[name] for name, total in shipments.groupby("product").ship.sum().items()
    )

    product = reports["product"].iloc[0]
    alone = reports[reports["product"] == product].sample(frac=1, random_state=seed)
    sites = None if sites is None else sites.sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(
        quietly(alone, hub[product], sites=sites, **options).shipments,
        shipments[shipments["product"] == product].reset_index(drop=True),
    )


def test_the_result_has_the_promised_columns_and_the_default_agent():
    result = plan(steady(), 100)
    assert (result.agent, result.backtest) == (DEFAULT_AGENT, None)
    assert list(result.shipments) == [
        "site", "ship", "stock", "on_the_road", "expected_use", "periods_of_stock", "note",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("spec", "need"), [("rho-greedy", "ρ"), ("la-gpa", "advice"), ("ppo", "the horizon")]
)
def test_an_agent_that_needs_the_future_is_refused(spec, need):
    with pytest.raises(InputError, match=f"{spec} needs {need}"):
        plan(steady(), 100, agent=spec)


def test_max_min_is_cut_to_whole_packs_that_fit_and_the_plan_says_who_came_too_late():
    sites = pd.DataFrame({"site": ["Hill", "Lake"], "shipment_cost": [9, 1], "capacity": 20})
    result = quietly(steady(), 195, agent="max-min", sites=sites)
    assert result.details[["max_min_asks", "ship"]].values.tolist() == [[40, 20], [160, 160]]
    assert "1 came too late" in result.warnings[0]


class AllToTheFirst(Agent):
    needs = ("hub",)

    def act(self, view):
        return [view.hub_stock, 0, 0]


@pytest.mark.parametrize(
    ("hub_stock", "ships"), [(500, [460, 0, 40]), (50, [10, 0, 40]), (20, [0, 0, 20])]
)
def test_at_least_comes_before_the_agent_or_levels_the_sites(hub_stock, ships):
    reports = steady(A=(10, 10), B=(30, 300), C=(20, 0))
    assert by_site(reports, hub_stock, agent=AllToTheFirst(), at_least=2).ship.tolist() == ships


def test_the_plan_says_who_still_runs_out_and_why_a_site_gets_nothing():
    rows = by_site(steady(Hill=(10, 50), Lake=(30, 0)), 45, lead_time=1)
    assert rows.likely_to_run_out.to_dict() == {"Hill": False, "Lake": True}
    assert "already has 5.0 months" in rows.why["Hill"]
    assert "45 more take it from 0.0 to 1.5 months" in rows.why["Lake"]


def test_a_shipment_that_would_last_over_a_year_is_noted():
    for periods, noted in ((12, False), (14, True)):
        hill = by_site(steady(), agent=f"fair-share:periods={periods}").loc["Hill"]
        assert ("over a year" in hill.note) == hill.to_check == noted


def test_the_backtest_gives_the_share_of_demand_met():
    # Three months are history. Of the 60 units wanted in the other six, the site holds 20.
    reports = steady(9, Hill=(10, 20))
    met = quietly(reports, agent="never-ship", backtest=True).backtest
    assert dict(met.values) == pytest.approx({"never-ship": 1 / 3, "fair-share": 1, "max-min": 1})
    # A hub that ends empty, though 70 units were delivered, cannot have had stock at first.
    late = pd.DataFrame({"date": ["2025-08-10"], "quantity": [70]})
    met = quietly(reports, 0, backtest=True, restock=late).backtest
    # After three months with nothing to give out, max-min sees no use and asks for nothing.
    assert dict(met.values) == pytest.approx({"fair-share": 1 / 2, "max-min": 1 / 3})


def test_the_backtest_counts_the_minimum_and_skips_a_history_that_is_too_short():
    met = quietly(steady(9), agent="never-ship", at_least=2, backtest=True).backtest
    assert tuple(met.iloc[0]) == ("never-ship after a minimum of 2", 1)
    assert quietly(changed(steady(2), "Hill", 1, used=3), backtest=True).backtest.empty


def test_the_example_holds_a_typing_error_a_late_report_a_new_site_and_a_silent_one():
    result = quietly(EXAMPLE / "reports.csv", EXAMPLE / "hub.csv")
    notes = result.shipments.query("product == 'Amoxicillin'").set_index("site").note
    assert "typing error" in notes["Millbrook"]
    assert "estimated" in notes["Ferry Crossing"]
    assert "short history" in notes["New Orchard"]
    assert "gets nothing" in notes["Old Quarry"]


def test_every_product_of_cote_divoires_export_is_planned_unedited(real_data):
    path = real_data / "contraceptive_logistics_data.csv"
    if not path.exists():
        pytest.skip(f"OSSA_DATA lacks {path.name}")
    export = pd.read_csv(path)
    latest = export.query("year == 2019 and month == 9").set_index(["product_code", "site_code"])
    hub = latest.groupby("product_code").stock_received.sum()
    shipments = quietly(path, hub, agent=None).shipments.set_index(["product", "site"])
    assert len(hub) == 11
    assert set(shipments.index) == set(zip(export.product_code, export.site_code, strict=True))
    assert (shipments.groupby("product").ship.sum() <= hub).all()
    assert shipments.stock[latest.index].tolist() == latest.stock_end.tolist()
    assert shipments.ship.sum() > 0


def test_the_callers_agent_is_left_as_it_was():
    agent = agents.FairShare(periods=2)
    before = dict(vars(agent))
    reports = pd.DataFrame({"month": "2025-03", "site": ["Hill"], "used": [10], "stock": [5]})
    assert agents.plan(reports, 100, agent=agent).shipments["ship"].tolist() == [15]
    assert vars(agent) == before


def five_sites(months):
    """Sites that use about 20 to 60 units a month, and hold a month's stock."""
    rows = [
        (f"{2024 + month // 12}-{month % 12 + 1:02}", site, use + month % 3, use)
        for month in range(months)
        for site, use in zip("ABCDE", range(20, 70, 10), strict=True)
    ]
    return pd.DataFrame(rows, columns=["month", "site", "used", "stock"])


@pytest.mark.parametrize("spec", ["newsvendor", DEFAULT_AGENT])
def test_a_use_that_was_scaled_up_is_not_raised_again_as_a_stock_out(spec):
    whole = five_sites(12)
    whole.loc[whole.site == "E", "used"] = 50
    whole.loc[59, "stock"] = 0
    half = whole.assign(month=np.repeat(range(12), 5), stockout_days=0)
    half.loc[half.site == "E", ["used", "stock", "stockout_days"]] = 25, 0, 15
    ships = [plan(one, 2000, agent=spec, period_days=30).shipments["ship"] for one in (half, whole)]
    assert ships[0].tolist() == ships[1].tolist()


@pytest.mark.parametrize(("months", "spec"), [(1, DEFAULT_AGENT), (16, "newsvendor")])
def test_a_mistyped_use_that_draws_most_of_the_hub_is_warned_of_at_any_age(months, spec):
    reports = five_sites(months)
    reports.loc[3, "used"] = 500 * min(months, 2)
    with pytest.warns(UserWarning, match=r"'D' gets \d+ of the hub's 500"):
        plan(reports, 500, agent=spec)


@pytest.mark.parametrize(("column", "units"), [("stock", 500), ("on_the_road", 5000)])
def test_a_mistyped_figure_that_would_starve_its_site_is_noted(column, units):
    reports = five_sites(6).assign(on_the_road=0)
    reports.loc[28, column] = units
    notes = plan(reports, 500).shipments["note"]
    assert ["far above all that it held" in note for note in notes] == [0, 0, 0, 1, 0]


def test_month_numbers_that_run_over_a_new_year_are_warned_of():
    reports = five_sites(12).assign(month=np.repeat([*range(7, 13), *range(1, 7)], 5))
    with pytest.warns(UserWarning, match="from month 12 on to month 1, and end with month 6"):
        plan(reports, 500)
    assert not plan(reports.sort_values("month"), 500).warnings
