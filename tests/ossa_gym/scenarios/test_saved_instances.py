import json

import numpy as np
import pytest
from hypothesis import given

from ossa_gym import Advice, InputError, make_scenario
from ossa_gym.scenarios.saved import names_a_file, save_instance
from tests.support import instances, small


@given(instances())
def test_an_instance_comes_back_as_it_was(tmp_path, instance):
    save_instance(tmp_path / "one.json", instance)
    scenario = make_scenario(tmp_path / "one.json")
    assert (scenario.instances, scenario.advice, scenario.brings_supply) == (
        (instance,),
        None,
        True,
    )


def test_advice_and_field_conditions_come_back_from_any_path(here):
    instance = small(lead_time=[0, 2], restock=[0, 5, 5], site_names=["北京", "b"])
    save_instance("a, b:c=1.json", instance, Advice(0.1, [2, 3.5]))
    scenario = make_scenario("a, b:c=1.json")
    assert scenario.instances == (instance,)
    assert (scenario.advice.supply, scenario.advice.demand.tolist()) == (0.1, [2, 3.5])


def test_a_long_steady_instance_makes_a_small_file(here):
    save_instance("long.json", small(demand=np.ones((100_000, 2))))
    assert (here / "long.json").stat().st_size < 500


def test_an_option_that_names_a_json_file_is_not_a_saved_instance():
    assert not names_a_file("mine:Scenario:settings=a.json")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 3}, "upgrade ossa-gym"),
        ({"format": "ossa-gym results"}, "does not describe ossa-gym instance"),
        ({"demand": [[10**12, [1, 1]]]}, "the steps of demand"),
        ({"demand": [[2_000_000, [1, 1]]] * 2}, "above the limit"),
        ({"demand": [[1, [9, 9]]]}, "above its demand_bound"),
        ({"demand": 3}, "does not hold a valid instance"),
        ({"advice": {"supply": 1, "demand": [1]}}, "there are 2 sites"),
    ],
)
def test_a_damaged_file_is_refused(changes, message, here):
    save_instance(path := here / "one.json", small())
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    with pytest.raises(InputError, match=message):
        make_scenario("one.json")


def test_a_missing_file_is_named(here):
    with pytest.raises(InputError, match=r"there is no file gone\.json"):
        make_scenario("gone.json")


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({"lead_time": 1}, 1),
        ({"history": [[1, 2]]}, 2),
        ({"hide_lost": True}, 2),
        ({"show_hub": True}, 2),
    ],
)
def test_a_file_gets_the_oldest_version_that_holds_its_instance(changes, version, here):
    save_instance("one.json", instance := small(**changes))
    record = json.loads((here / "one.json").read_text())
    assert (record["format_version"], "history" in record) == (version, version == 2)
    assert make_scenario("one.json").instances == (instance,)
