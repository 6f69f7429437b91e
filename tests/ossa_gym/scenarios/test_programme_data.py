"""The published files of Canada, France and Côte d'Ivoire give the expected costs."""

import json

import pytest

import agents
import ossa_gym
from tests.support import CASES

EXPECTED = json.loads((CASES / "programme-data.json").read_text())
# Each scenario's agents, and the relative tolerance. The clinics' costs are whole, and so exact.
CHECKS = {
    "vaccines": (["never-ship", "gpa", "always-fill", "cutoff:price=0.5", "max-min"], 1e-11),
    "contraceptives": (
        ["never-ship", "always-fill", "max-min", "fair-share", "fair-share:window=12"],
        0,
    ),
}


@pytest.mark.parametrize("spec", EXPECTED)
def test_the_published_files_give_the_expected_costs(real_data, spec):
    table, expected = ossa_gym.make_scenario(spec), EXPECTED[spec]
    assert table.name == spec
    assert table.instance.demand.shape == (expected["steps"], expected["sites"])
    assert table.instance.demand.sum() == expected["total_demand"]
    assert "not the published file" not in table.description
    team, tolerance = CHECKS[spec.partition(":")[0]]
    costs = {float(rho): row for rho, row in expected["cost_by_rho"].items()}
    episodes = ossa_gym.evaluate({one: agents.make(one) for one in team}, table, rho=list(costs))
    assert len(episodes) == len(team) * len(costs)
    for row in episodes.itertuples():
        wanted = [costs[row.rho][key] for key in ("supply", "opt", row.agent)]
        assert [row.supply, row.opt_cost, row.cost] == pytest.approx(wanted, rel=tolerance, abs=0)
