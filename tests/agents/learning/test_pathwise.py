import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch

import agents
from agents.learning.pathwise.episodes import as_episodes, draw_episodes
from agents.learning.pathwise.gradient import _shipments, episode_costs
from agents.learning.pathwise.step import TorchStep
from agents.learning.recipes import Job
from agents.learning.rounds import run_round
from agents.learning.saved import PRETRAINED
from ossa_gym import InputError, Instance, make_scenario, run_episode
from ossa_gym.model.simulation import Simulation
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.windows import Windows

SCENARIOS = [
    "clinics:sites=5,steps=12",
    "field:sites=4,steps=16,show_hub=true",
    "synthetic:sites=3,steps=10,show_hub=true",
]


def batch_and_episodes(spec):
    batch = make_scenario(spec).draw(np.arange(6, dtype=np.uint64))
    # Dearer shipping keeps every price above the least one that training charges.
    cost = batch.shipment_cost + 0.02 * batch.capacity * batch.penalty[:, None]
    supply = batch.supply if batch.restock is not None else batch.net_demand // 2
    batch = replace(batch, shipment_cost=cost, supply=supply)
    steps, sites = batch.demand.shape[1:]
    return batch, as_episodes(batch, np.arange(sites), steps, None)


@pytest.mark.parametrize("spec", SCENARIOS)
def test_the_torch_step_equals_the_real_step_on_whole_units(spec):
    batch, episodes = batch_and_episodes(spec)
    real, rng = Simulation.of(batch, np.arange(6), batch.supply), np.random.default_rng(0)
    copy = TorchStep(episodes.stock, episodes.price, episodes.capacity, episodes.lead_time)
    for step, demand in enumerate(episodes.demand):
        served, running = copy.meet(demand, episodes.deliveries[step]), episodes.running[step, :, 0]
        true = real.online[running]
        np.testing.assert_array_equal(served[running], true["demand"] - true["unmet"])
        np.testing.assert_array_equal(copy.stock[running], true["stock"])
        np.testing.assert_array_equal(copy.on_the_road[running], true["on_the_road"])
        shares = rng.dirichlet(np.ones(demand.shape[1]), 6) * rng.choice([0, 0.2, 1], (6, 1))
        units = np.floor(shares * copy.hub.numpy()) * running[:, None]
        copy.ship(torch.from_numpy(units))
        real.step(units.astype(np.int64), end_at_signal=False)
        np.testing.assert_array_equal(copy.hub[:, 0], real.hubs["supply_left"])
    np.testing.assert_allclose(copy.cost() * torch.from_numpy(batch.penalty), sum(real.costs()))


@pytest.mark.parametrize("spec", SCENARIOS)
def test_training_plays_exactly_as_the_saved_policy_does(spec):
    (batch, episodes), agent = batch_and_episodes(spec), agents.make("pathwise-clinics")
    layers = [tuple(torch.tensor(part).float() for part in layer) for layer in agent.layers]
    played = [run_episode(agent, batch.instance(row)).cost for row in range(6)]
    # Training rounds to float32, which now and then moves a unit.
    np.testing.assert_allclose(episode_costs(layers, episodes), played / batch.penalty, rtol=2e-3)


@pytest.mark.parametrize(
    ("shipped", "demand", "slope"), [(3, 5, 0.1 - 1), (5, 5, 0.1 - 0.5), (7, 5, 0.1), (0, 0, 0.1)]
)
def test_a_units_gradient_is_its_price_less_the_loss_that_it_saves(shipped, demand, slope):
    zero = np.zeros((1, 1))
    world = TorchStep(zero, zero + 0.1, zero + 1, zero.astype(int))
    units = torch.tensor(zero + shipped, requires_grad=True)
    world.meet(zero, zero + 10)
    world.ship(units)
    world.meet(zero + demand, zero)
    world.cost().backward()
    assert units.grad.item() == pytest.approx(slope)


def test_at_a_short_hub_one_sites_gain_is_the_others_loss():
    def shipments(wanted, hub):
        give, ones = torch.tensor([[1.0, 3.0, 1.0]], dtype=float), np.ones((1, 3))
        return _shipments(wanted, give, hub, ones / 2, ones)[0]

    given = torch.tensor([[100.0, 100.0, 5.0]], dtype=float), torch.tensor([[120.0]], dtype=float)
    assert shipments(*given).tolist() == [80, 40, 0]
    by_want, by_hub = torch.autograd.functional.jacobian(shipments, given)
    np.testing.assert_allclose(by_want[:, 0], [[0.75, -0.25, 0], [-0.75, 0.25, 0], [0, 0, 0]])
    np.testing.assert_allclose(by_hub[:, 0, 0], [0.25, 0.75, 0])


def test_training_improves_on_the_untrained_policy():
    scenario = make_scenario("clinics:sites=4,steps=10")
    job = Job(scenario, scenario, "pathwise", "site", 9600, seed=0)
    untrained = run_round(job, 0, None)
    assert run_round(job, 1, untrained.snapshot).ratio < untrained.ratio - 0.02


def test_an_update_plays_a_bounded_number_of_sites_at_any_level_of_supply():
    episodes = draw_episodes(make_scenario("clinics:sites=300"), 32, np.random.default_rng(1))
    assert episodes.demand.shape[2] == 64
    levels = episodes.deliveries.sum(axis=(0, 2)) / episodes.demand.sum(axis=(0, 2))
    assert levels.min() < 0.5 < 1.1 < levels.max()


def test_a_policy_with_other_features_is_refused(tmp_path):
    folder = shutil.copytree(PRETRAINED / "pathwise-clinics", tmp_path / "policy")
    record = json.loads((folder / "policy.json").read_text())
    record["coding"]["global_features"].reverse()
    (folder / "policy.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="its coding has global_features"):
        agents.make(folder)


def test_a_window_has_the_steps_before_it_as_history_and_no_bound_from_its_future():
    series = np.arange(1, 31)[:, None] * [1, 10]
    instance = Instance(
        [1, 1],
        [1, 1],
        [4, 99],
        10,
        0,
        series[4:],
        history=series[:4],
        hide_lost=True,
        show_hub=True,
    )
    windows = Windows(Table(instance, "table", (1, 26), ""), range(10, 26), steps=16)
    window = windows.sample(np.random.default_rng(0))
    assert (window.history[:, 0].tolist(), window.demand[0, 0]) == ([11, 12, 13, 14], 15)
    assert window.demand_bound.tolist() == [14, 99]
    assert window.conditions == instance.conditions
