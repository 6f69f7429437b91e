import numpy as np
import pytest
from scipy import stats

from ossa_gym import InputError, Instance, OSSAEnv, Scenario, make_scenario
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.keys import study_keys, training_keys
from ossa_gym.scenarios.windows import Windows

KEYS = np.arange(2000, dtype=np.uint64)


@pytest.mark.parametrize("beta", [0.5, 1, 2])
def test_costs_follow_the_beta_distribution(beta):
    batch = make_scenario(f"synthetic:steps=1,beta={beta}").draw(KEYS)
    assert stats.kstest(batch.shipment_cost.ravel(), stats.beta(beta, beta).cdf).pvalue > 0.001
    assert batch.penalty == pytest.approx(1e-6 + batch.shipment_cost.max(axis=1) / 10)
    assert (batch.capacity == 10).all()


def assert_poisson(counts, mean, low, high):
    shares = np.diff([0, *stats.poisson.cdf(range(low, high), mean), 1])
    seen = np.bincount(np.clip(counts, low, high) - low)
    assert stats.chisquare(seen, shares * len(counts)).pvalue > 0.001


def test_bounds_are_poisson_and_demand_is_poisson_cut_at_the_bound():
    batch = make_scenario("synthetic").draw(KEYS)
    assert_poisson(batch.demand_bound.ravel(), 10, 2, 20)
    assert (batch.demand <= batch.demand_bound[:, None]).all()
    assert (batch.total_demand == batch.demand.sum(axis=1)).all()
    for bound in (4, 10, 15):
        series = batch.demand.transpose(0, 2, 1)[batch.demand_bound == bound]
        assert_poisson(series.ravel(), bound, bound // 4, bound)
        assert abs(np.corrcoef(series[:, 1:].ravel(), series[:, :-1].ravel())[0, 1]) < 0.02


def test_training_validation_and_evaluation_never_share_a_key():
    training = training_keys([np.random.default_rng(0)] * 500)
    validation, evaluation = (study_keys(0, range(500), p) for p in ("validation", "evaluation"))
    assert training.max() < validation.min() <= validation.max() < evaluation.min()


def test_mixed_varies_horizon_volume_and_shipment_size():
    batch = make_scenario("mixed").draw(KEYS[:200])
    size = batch.capacity.mean(axis=1) / batch.demand_bound.mean(axis=1)
    assert batch.horizon.min() < 60 < 180 < batch.horizon.max()
    assert batch.demand_bound.mean(axis=1).min() < 20 < 20_000 < batch.demand_bound.max()
    assert size.min() < 0.01 < 1 < size.max()


def test_windows_are_stretches_of_their_span_with_their_own_bound():
    steps = np.arange(1, 101)
    instance = Instance([1, 1], [1, 1], [100, 500], 1, 0, np.c_[steps, steps], [100, 7])
    windows = Windows(Table(instance, "ramp", (1, 100), ""), range(10, 90))
    drawn = [windows.sample(np.random.default_rng(seed)) for seed in range(400)]
    for one in drawn:
        assert (np.diff(one.demand[:, 0]) == 1).all()
        assert one.demand_bound.tolist() == [one.demand[-1, 0], 500]
        assert one.initial_stock.tolist() == [one.demand[-1, 0], 7]
    assert (min(w.demand.min() for w in drawn), max(w.demand.max() for w in drawn)) == (11, 90)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("synthetic:site=3", "no option 'site'; its options are: sites, steps, beta"),
        ("synthetic:sites=0", "sites is 0"),
        ("synthetic:sites=2.5", "sites is 2.5"),
        ("synthetic:beta=high", "beta is 'high'"),
        ("synthetic:sites=1,sites=2", "sets sites twice"),
        ("synthetic:sites=1,steps", "cannot read 'steps'"),
        ("synthetic:sites=90000,steps=90000", "above the limit"),
        ("mixed:steps=99999999999", "above the limit"),
        ("additive:sites=3", "use an even number"),
        ("no_such_module:Thing", "cannot import 'no_such_module'"),
        ("fractions:Fraction", "is not a scenario"),
    ],
)
def test_a_bad_spec_is_named(spec, message):
    with pytest.raises(InputError, match=message):
        make_scenario(spec)


def test_a_scenario_whose_number_of_sites_varies_is_refused():
    class Shifting(Scenario):
        sites = 0

        def sample(self, rng):
            self.sites += 1
            ones = [1] * self.sites
            return Instance(ones, ones, ones, 1, 0, [ones])

    with pytest.raises(InputError, match="with 1 and 2 sites"):
        OSSAEnv(Shifting()).reset()


def test_restock_every_delivers_equal_amounts_and_leaves_the_demand_as_it_is():
    specs = "synthetic", "synthetic:lead_time=2,restock_every=20"
    plain, field = (make_scenario(spec).sample(np.random.default_rng(0)) for spec in specs)
    assert np.array_equal(plain.demand, field.demand)
    assert field.initial_stock.tolist() == (3 * plain.demand_bound).tolist()
    field = field.at_level(0.5)
    total = (plain.demand.sum() - 3 * plain.demand_bound.sum()) // 2
    assert (field.supply, field.restock.sum()) == (0, total)
    assert (np.flatnonzero(field.restock) + 1).tolist() == [1, 21, 41, 61, 81]
    assert np.ptp(field.restock[::20]) <= 1


def test_a_lead_time_of_zero_is_the_papers_model():
    assert OSSAEnv("synthetic:lead_time=0").observation_space == OSSAEnv().observation_space


def test_the_field_scenario_has_lead_times_irregular_deliveries_and_declines():
    drawn = [make_scenario("field").sample(np.random.default_rng(seed)) for seed in range(200)]
    assert set(np.concatenate([one.lead_time for one in drawn])) == {0, 1, 2, 3, 4}
    assert (min(one.steps for one in drawn), max(one.steps for one in drawn)) == (100, 200)
    assert all(one.restock.any() for one in drawn)
    irregular = [len(set(np.diff(np.flatnonzero(one.restock)))) > 1 for one in drawn]
    assert np.mean(irregular) > 0.9
    ends_low = [one.demand[-20:].mean() < 0.2 * one.demand_bound.mean() for one in drawn]
    assert 0.2 < np.mean(ends_low) < 0.7


@pytest.mark.parametrize("spec", ["field:sites=1,steps=1", "field:sites=2,steps=3"])
def test_the_smallest_field_instances_are_valid(spec):
    for seed in range(50):
        assert make_scenario(spec).sample(np.random.default_rng(seed)).restock.any()


def test_a_window_keeps_the_lead_times_and_its_own_deliveries():
    restock = 7 * (np.arange(100) == 50)
    table = Instance([1], [1], [100], 1, 0, np.arange(1, 101)[:, None], None, None, [2], restock)
    windows = Windows(Table(table, "ramp", (1, 100), ""), range(100), 20)
    for one in (windows.sample(np.random.default_rng(seed)) for seed in range(30)):
        assert one.initial_stock.tolist() == [3 * one.demand.max()]
        assert np.array_equal(one.restock, 7 * (one.demand[:, 0] == 51))
        assert one.at_level(1).total_supply == one.demand.sum() - one.cover.sum()


def test_a_scenario_whose_field_conditions_vary_is_refused():
    class Shifting(Scenario):
        lead_time = None

        def sample(self, rng):
            lead_time, self.lead_time = self.lead_time, [1]
            return Instance([1], [1], [1], 1, 0, [[1]], lead_time=lead_time)

    with pytest.raises(InputError, match="in all instances or in none"):
        OSSAEnv(Shifting()).reset()


def test_a_users_scenario_may_have_an_attribute_called_conditions():
    class Weather(Scenario):
        conditions = ("dry", "wet")

        def sample(self, rng):
            return Instance([1], [1], [1], 1, 0, [[1]])

    assert OSSAEnv(Weather()).reset()[0].shape == (17,)
