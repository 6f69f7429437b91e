"""The vaccine file, saved again in other ways, gives independently computed figures."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ossa_gym.model.optimum import opt
from ossa_gym.scenarios.own_table import read_table

CASES = Path(__file__).parents[2] / "cases"
PERIODS = {
    "vaccines, 2021": {"start": "2021-01-01", "end": "2021-12-31"},
    "vaccines, whole file": {},
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    if not os.environ.get("OSSA_DATA"):
        pytest.skip("OSSA_DATA is unset; point it to the folder with the vaccine file")
    clean = Path(os.environ["OSSA_DATA"]) / "somministrazioni-vaccini-summary-latest.csv"
    folder = tmp_path_factory.mktemp("vaccines")
    rows = pd.read_csv(clean, parse_dates=["data"])
    rows.to_csv(
        folder / "italian.csv", sep=";", date_format="%d/%m/%Y", encoding="cp1252", index=False
    )
    wide = rows.pivot_table("totale", "data", "area", "sum")
    wide.assign(Totale=wide.sum(axis=1)).to_excel(folder / "wide.xlsx")
    return {"clean": clean, "italian": folder / "italian.csv", "wide": folder / "wide.xlsx"}


@pytest.mark.parametrize("form", ["italian", "wide"])
@pytest.mark.parametrize("case", PERIODS)
def test_the_vaccine_file_saved_again_gives_the_expected_figures(files, form, case):
    expected = json.loads((CASES / "real-data.json").read_text())[case]

    def read(name):
        columns = {} if name == "wide" else {"demand_column": "totale"}
        sites = CASES / "vaccine-sites.csv"
        return read_table(files[name], sites, absent="zero", **columns, **PERIODS[case]).instance

    found, clean = read(form), read("clean")
    assert found == clean
    assert (found.steps, found.sites) == (expected["steps"], expected["sites"])
    assert found.demand.sum() == expected["total_demand"]
    order = np.argsort(found.shipment_cost)
    assert found.shipment_cost[order].tolist() == expected["shipment_cost_cheapest_first"]
    assert found.demand_bound[order].tolist() == expected["demand_bound_cheapest_first"]
    for rho, figures in expected["ratio_by_rho"].items():
        supplied = found.at_level(float(rho))
        assert supplied.supply == figures["supply"]
        assert opt(supplied).cost == pytest.approx(figures["opt"], abs=0.01)
