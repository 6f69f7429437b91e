import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from matplotlib import pyplot

from ossa_gym import Instance
from tests.support import Constant, play, small

NAMES = ["$x^{$ [b]", "\x1b[2J"]


def test_text_shows_stock_shipments_loss_cost_and_the_signal():
    env = gym.make("OSSA-v0", instance=small(site_names=NAMES), action="units", render_mode="ansi")
    env.reset()
    assert "hub open" in env.render()
    env.step([6, 2])
    head, _, cheap, dear = env.render().splitlines()
    assert head == "step 2 of 3 | hub ran dry at step 1 | cost 14.0 = transport 10.0 + penalty 4.0"
    assert cheap.startswith(r"\x1b[2J")
    assert cheap.split()[-6:] == ["0", "/", "4", "2", "2", "2"]
    assert dear.split()[-6:] == ["3", "/", "3", "5", "0", "0"]


@pytest.mark.parametrize(
    "arguments", [{"instance": small(site_names=NAMES)}, {"scenario": "synthetic:sites=120"}]
)
def test_frames_have_one_size_and_follow_the_state(arguments):
    env = gym.make("OSSA-v0", render_mode="rgb_array", **arguments)
    env.reset(seed=0)
    first = env.render()
    env.step(np.ones(env.action_space.shape))
    second = env.render()
    assert (first.shape, first.dtype) == (second.shape, np.uint8) == ((480, 640, 3), np.uint8)
    assert (first[100:] != second[100:]).any()


def test_frames_do_not_tell_the_supply():
    envs = [gym.make("OSSA-v0", instance=small(supply=s), render_mode="rgb_array") for s in (7, 70)]
    for env in envs:
        env.reset()
    assert (envs[0].render() == envs[1].render()).all()


def test_human_mode_opens_one_window_and_closes_it():
    env = gym.make("OSSA-v0", instance=small(), render_mode="human")
    before = len(pyplot.get_fignums())
    play(env)
    assert len(pyplot.get_fignums()) == before + 1
    env.close()
    assert len(pyplot.get_fignums()) == before


def test_record_video_writes_a_film(tmp_path):
    env = gym.make("OSSA-v0", instance=small(), render_mode="rgb_array")
    with gym.wrappers.RecordVideo(env, str(tmp_path / "films")) as recorded:
        play(recorded, Constant([1, 1]))
    (film,) = (tmp_path / "films").glob("*.mp4")
    assert film.stat().st_size > 2000


def test_a_vector_env_renders_each_lane():
    env = gym.make_vec("OSSA-v0", 2, render_mode="ansi")
    env.reset(seed=0)
    assert len(set(env.render())) == 2


def test_an_env_that_has_rendered_can_be_copied_and_pickled():
    env = gym.make("OSSA-v0", instance=small(), render_mode="rgb_array")
    env.reset()
    frame = env.render()
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert (twin.render() == frame).all()


def test_a_render_mode_that_is_set_later_takes_effect():
    env, envs = gym.make("OSSA-v0").unwrapped, gym.make_vec("OSSA-v0", 2)
    env.render_mode = "ansi"
    envs.set_attr("render_mode", "ansi")
    env.reset(seed=0)
    envs.reset(seed=0)
    assert "hub open" in env.render() == envs.render()[0]


def test_text_shows_the_road_the_cover_and_a_signal_that_rises_and_falls():
    instance = small(
        demand=[[3, 4]] * 5, supply=4, lead_time=[0, 2], restock=[0, 0, 9, 0, 0],
        site_names=["北京", "Rome"],
    )  # fmt: skip
    env = gym.make("OSSA-v0", instance=instance, action="units", render_mode="ansi")
    env.reset()
    frames = []
    for _ in range(3):
        env.step([0, 4])
        frames.append(env.render().splitlines())
    assert [frame[0].split(" | ")[1] for frame in frames] == [
        "hub open",
        "hub short, first short step 2",
        "hub open, first short step 2",
    ]
    _, columns, rome, beijing = frames[0]
    assert "stock / cover" in columns
    # Of a cover of 12, two demands have taken 8, and the 4 just shipped are on the road.
    assert rome.split()[2:9] == ["[#######>>>>>>>", "]", "4", "/", "12", "4", "2"]
    assert beijing.startswith("北京  0.75")


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_frames_do_not_tell_deliveries(mode):
    frames = []
    for restock in ([0, 0, 0], [5, 7, 9]):
        instance = small(lead_time=[1, 2], restock=restock)
        env = gym.make("OSSA-v0", instance=instance, action="units", render_mode=mode)
        env.reset()
        env.step([2, 2])
        frames.append(env.render())
    np.testing.assert_equal(*frames)


@pytest.mark.filterwarnings("error")
def test_names_in_any_script_are_drawn_without_missing_letters():
    env = gym.make("OSSA-v0", instance=small(site_names=["北京", "दिल्ली"]), render_mode="rgb_array")
    env.reset()
    assert env.render().shape == (480, 640, 3)


def programme(demand, mode):
    """The first site has a b of 0, and the second meets more demand than its b."""
    instance = Instance(
        [1, 2], [1, 1], [0, 2], 10, 7, demand, [0, 6], history=[[0, 2], [0, 2]], hide_lost=True,
        show_hub=True, restock=[0, 30],
    )  # fmt: skip
    env = gym.make("OSSA-v0", instance=instance, action="units", render_mode=mode)
    env.reset()
    frames = [env.render()]
    for request in ([3, 0], [0, 0]):
        env.step(request)
        frames.append(env.render())
    return frames


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_hidden_lost_demand_shows_only_in_the_last_frame(mode):
    few, many = (programme(demand, mode) for demand in ([[0, 5], [3, 1]], [[9, 5], [8, 7]]))
    assert [np.array_equal(*pair) for pair in zip(few, many, strict=True)] == [True, True, False]


def test_text_measures_a_programmes_stock_by_use_and_shows_the_hub():
    first, _, last = (frame.splitlines() for frame in programme([[9, 5], [8, 7]], "ansi"))
    assert first[0] == "step 1 of 2 | hub open | hub holds 7 | transport 0, penalty hidden"
    # The second site has given out 2, 2 and 5 units, and has a third of a step's use left.
    assert " ".join(first[3].split()) == "site 2 0.20 [# ] 1 / 3 0 5 no"
    assert last[0].endswith("cost 203.0 = transport 3.0 + penalty 200.0")
    assert [row.split()[-3:] for row in last[2:]] == [["0", "yes", "14"], ["0", "yes", "6"]]


def test_stock_shows_at_a_site_whose_bound_is_zero():
    instance = Instance([1], [1], [0], 10, 0, [[0]], initial_stock=[5])
    env = gym.make("OSSA-v0", instance=instance, render_mode="ansi")
    env.reset()
    assert f"[{'#' * 20}] 5 / 0" in env.render()
