import argparse
import inspect
from datetime import date

import pytest

from agents.cli.table_options import add_table_options, table_from
from ossa_gym.errors import InputError
from ossa_gym.scenarios.own_table import read_table


def parse(line=""):
    parser = argparse.ArgumentParser()
    add_table_options(parser)
    return parser.parse_args(line.split())


def test_there_is_one_option_for_each_argument_and_all_default_to_none():
    assert vars(parse()) == dict.fromkeys(inspect.signature(read_table).parameters)


def test_start_and_end_alone_are_left_to_a_named_scenario():
    assert table_from(parse("--start 2021-01-01 --end 2021-02-01")) is None


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--demand d.csv", "--demand needs --sites"),
        ("--sites s.csv", "--sites applies to your own tables"),
        ("--history 12 --hide-lost", "as in --scenario synthetic:history=12,hide_lost=true"),
        ("--demand d.csv --sites s.csv --rename A", "write OLD=NEW"),
        ("--demand d.csv --sites s.csv --rename A=B --rename A=C", "two new names"),
        ("--penalty 0", "--penalty applies to your own tables"),
        ("--date-order dmy", "--date-order applies to your own tables"),
    ],
)
def test_an_option_without_its_tables_is_refused(line, expected):
    with pytest.raises(InputError, match=expected):
        table_from(parse(line))


def test_the_conditions_and_the_options_that_settle_warnings_reach_the_reader(tmp_path):
    demand, sites = tmp_path / "d.csv", tmp_path / "s.csv"
    demand.write_text("step,site,demand\n1,Mil,2\n2,Mill,1\n2,Mill,4\n4,Mill,3\n")
    sites.write_text("site,shipment_cost,capacity\nMill,1,5\n")
    flags = "--add-up --absent zero --rename Mil=Mill --history 1 --hide-lost --show-hub"
    table = table_from(parse(f"--demand {demand} --sites {sites} {flags}"))
    found = table.instance
    assert (found.history.tolist(), found.demand.tolist()) == ([[2]], [[5], [0], [3]])
    assert (found.hide_lost, found.show_hub, "Warning" in table.description) == (True, True, False)


def test_the_options_reach_the_reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text("a;b;c\n01/02/2024;A;1\n02/02/2024;A;2\n03/02/2024;A;3\n")
    (tmp_path / "s.csv").write_text("site;shipment_cost;capacity\nA;1,234;5\n")
    (tmp_path / "f.csv").write_text("site;forecast\nA;6\n")
    table = table_from(
        parse(
            "--demand d.csv --sites s.csv --time-column a --site-column b --demand-column c "
            "--start 2024-02-02 --date-order dmy --decimal comma --penalty 2.5 "
            "--forecast f.csv --forecast-supply 4"
        )
    )
    assert table.period == (date(2024, 2, 2), date(2024, 2, 3))
    assert table.instance.demand.tolist() == [[2], [3]]
    assert (table.instance.shipment_cost[0], table.instance.penalty) == (1.234, 2.5)
    assert (table.advice.supply, table.advice.demand.tolist()) == (4, [6])
