import hashlib

import numpy as np
import pytest

from ossa_gym import InputError, make_scenario
from ossa_gym.model.batch import Batch

KEYS = np.arange(400, dtype=np.uint64)


@pytest.fixture(scope="module")
def batch():
    return make_scenario("clinics").draw(KEYS)


def test_the_instances_never_change(batch):
    digest = hashlib.sha256()
    for name in sorted(vars(batch)):
        digest.update(np.ascontiguousarray(getattr(batch, name)).tobytes())
    assert digest.hexdigest()[:16] == "52bffbb36289e0a8"


def test_an_instance_is_valid_and_depends_on_its_key_alone(batch):
    again = Batch.of([batch.instance(row) for row in (7, 300)])
    alone = make_scenario("clinics").draw(KEYS[[7, 300]])
    for name, values in vars(again).items():
        np.testing.assert_array_equal(values, getattr(alone, name), name)
    assert again.conditions == make_scenario("clinics").field_conditions


def test_the_terms_are_those_of_a_programme(batch):
    assert (batch.history.shape, batch.demand.shape) == ((400, 12, 20), (400, 36, 20))
    assert (batch.demand_bound == batch.history.max(axis=1)).all()
    assert np.unique(batch.lead_time).tolist() == [0, 1, 2]
    dearest = (batch.shipment_cost / batch.capacity).max(axis=1) / batch.penalty
    assert 0.06 < dearest.min() < dearest.max() < 0.15
    assert 0.6 < (batch.capacity == 1).all(axis=1).mean() < 0.8
    gaps = np.concatenate([np.diff(np.flatnonzero(row)) for row in batch.restock])
    assert np.unique(gaps).tolist() == [1, 2, 3, 4]
    assert (batch.net_demand > 0).mean() > 0.99


def test_programmes_range_from_small_and_erratic_to_large_and_seasonal(batch):
    mean, demand = batch.demand.mean(axis=1), batch.demand
    assert 40 < np.median(mean.max(axis=1) / np.maximum(mean.min(axis=1), 1)) < 250
    small, large = np.quantile(np.median(mean, axis=1), [0.05, 0.95])
    assert small < 3 < 300 < large
    assert (demand.var(axis=1) > mean).mean() > 0.9
    zeros = (demand == 0).mean(axis=(1, 2))
    assert min((zeros == 0).mean(), (zeros > 0.3).mean()) > 0.05
    total = demand.sum(axis=2)
    yearly = np.array([np.corrcoef(row[12:], row[:-12])[0, 1] for row in total])
    assert min((yearly > 0.8).mean(), (yearly < 0.2).mean()) > 0.1
    assert ((batch.demand_bound == 0) & (mean > 10)).any()  # sites that open late


def test_the_options_set_the_size_the_lead_time_and_the_history():
    scenario = make_scenario("clinics:sites=3,steps=1,lead_time=5,history=2")
    instance = scenario.sample(np.random.default_rng(0))
    assert (instance.demand.shape, instance.history.shape) == ((1, 3), (2, 3))
    assert instance.lead_time.tolist() == [5, 5, 5]
    assert str(scenario) == "clinics:sites=3,steps=1,lead_time=5,history=2"
    assert make_scenario("clinics:history=0").draw(KEYS[:1]).history is None


def test_a_long_instance_neither_explodes_nor_dies_out():
    demand = make_scenario("clinics:sites=10,steps=5000").draw(KEYS[:20]).demand.sum(axis=2)
    growth = demand[:, -500:].mean(axis=1) / demand[:, :500].mean(axis=1)
    assert 0.01 < growth.min() < growth.max() < 100


@pytest.mark.parametrize("option", ["sites=0", "steps=0", "lead_time=-1", "history=1.5"])
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=option.replace("=", " is ")):
        make_scenario(f"clinics:{option}")
