"""Small invented tables in the shapes of public ones, with independently computed demand."""

import json
import re
import warnings
from pathlib import Path

import pytest

from ossa_gym import InputError, read_table

FOLDER = Path(__file__).parents[2] / "cases" / "tables"
CASES = json.loads((FOLDER / "expected.json").read_text())

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_case_gives_its_demand_with_its_options(case):
    table = read_table(FOLDER / case["file"], FOLDER / "sites.csv", **case["options"])
    assert table.instance.demand.tolist() == case["demand"]


@pytest.mark.parametrize(
    "case", [case for case in CASES if "without_options" in case], ids=lambda case: case["file"]
)
def test_a_case_warns_or_refuses_without_its_options(case):
    tables, expected = (FOLDER / case["file"], FOLDER / "sites.csv"), case["without_options"]
    option = re.search(r"--([a-z-]+)", expected)[1].replace("-", "_")
    if expected.startswith("refuses"):
        with pytest.raises(InputError, match=f"`{option}=") as caught:
            read_table(*tables)
        message = str(caught.value)
    else:
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            table = read_table(*tables)
        (message,) = (str(warning.message) for warning in warned)
        assert f"`{option}=" in message
        assert message in table.description
    assert "--" not in message.replace(str(FOLDER), "")
    for words in ("Northland", "sum of the others", "product"):
        assert words in message or words not in expected
