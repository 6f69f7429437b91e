import io
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from ossa_gym import fonts
from ossa_gym.labels import Labels, display_width


@pytest.fixture
def only_matplotlibs_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", lambda: ["DejaVu Sans", "STIXGeneral"])


@pytest.mark.parametrize(
    "pattern",
    [
        "/home/someone/experiments/sweep-of-march/{}/seed-0/best-policy:shield=1.5",
        "/home/someone/experiments/sweep-of-march/{}",
        "{}/home/someone/experiments/sweep-of-march/policy",
    ],
)
def test_long_names_keep_the_part_in_which_they_differ(pattern):
    labels = Labels([pattern.format(rate) for rate in ("lr0.001", "lr0.003")])
    for rate in ("lr0.001", "lr0.003"):
        assert rate in labels[pattern.format(rate)]
        assert labels.key[labels[pattern.format(rate)]] == pattern.format(rate)


def test_a_lone_differing_digit_keeps_the_word_before_it():
    names = [f"Health centre of the north, ward {n} of the lake county" for n in (1, 2)]
    assert list(Labels(names).key) == ["…ward 1…", "…ward 2…"]


PIECES = ["a", "b", " ", "/", "#", "1", "2", "…", "\n", "北", "é", "e\u0301", "x" * 20]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=7).map("".join), unique=True))
def test_distinct_names_get_short_labels_that_look_distinct(names):
    labels = Labels(names, width=12)
    looks = {" ".join(labels[name].replace("e\u0301", "é").split()) for name in names}
    assert len(looks - {""}) == len(names)
    assert all(display_width(labels[name]) <= 12 for name in names)
    assert all(labels.key.get(labels[name], labels[name]) == name for name in names)


def test_a_name_that_no_font_has_gets_a_number_and_a_key(only_matplotlibs_fonts):
    labels = Labels(["Roma", "北京", "दिल्ली"])
    assert [labels["Roma"], labels.key] == ["Roma", {"#2": "北京", "#3": "दिल्ली"}]


def test_a_font_that_has_the_letters_is_used(only_matplotlibs_fonts):
    name = "site \N{MATHEMATICAL SCRIPT CAPITAL A}"  # It is in STIX, and not in DejaVu Sans.
    labels, figure = Labels([name]), Figure((1, 1))
    assert (labels[name], labels.fonts) == (name, ["DejaVu Sans", "STIXGeneral"])
    figure.text(0, 0, name, fontfamily=labels.fonts)
    with warnings.catch_warnings(action="error"):
        figure.savefig(io.BytesIO())


def test_the_font_that_draws_every_character_as_a_box_does_not_count():
    assert fonts.fonts_for("\U000e0fff") is None


def test_a_script_that_matplotlib_would_garble_gets_a_number(monkeypatch):
    monkeypatch.setattr(fonts, "_SHAPES_TEXT", False)
    assert Labels(["عمان"])["عمان"] == "#1"
