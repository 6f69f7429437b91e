"""Small tables, written from text."""

import pytest

from ossa_gym.errors import InputError
from ossa_gym.scenarios.own_table import read_table

SITES = "site,shipment_cost,capacity\nA,10,5\nB,20,5\n"


@pytest.fixture
def read(tmp_path):
    """Call `read_table`, with text or bytes saved as demand.csv, sites.csv and so on.

    These tables are tiny, so a single gap would warn. `absent=None` lets it.
    """

    def saved(name, content):
        if not isinstance(content, str | bytes):
            return content
        path = tmp_path / f"{name}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def read(demand, sites=SITES, forecast=None, restock=None, **options):
        tables = saved("demand", demand), saved("sites", sites)
        options |= {"forecast": saved("forecast", forecast), "restock": saved("restock", restock)}
        return read_table(*tables, **{"absent": "zero", **options})

    return read


@pytest.fixture
def refusal(read):
    """The message with which `read` refuses its arguments."""

    def refusal(*tables, **options):
        with pytest.raises(InputError) as caught:
            read(*tables, **options)
        return str(caught.value)

    return refusal
