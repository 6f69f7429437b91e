"""Every example, snippet, command, id and link in the README and the manual works."""

import re
import runpy
import shlex
import shutil
import sys

import gymnasium as gym
import pytest

from agents.cli import evaluate, plan, train
from ossa_gym.envs.arguments import DEFAULTS
from ossa_gym.envs.observation import GROUPS
from ossa_gym.scenarios import synthetic
from ossa_gym.scenarios.catalog import SCENARIOS
from tests.support import ROOT, STORED
from tests.toy_suite import shrink_v1

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
COMMAND = re.compile(r"(?:python |ossa-)(train|evaluate|plan)(?:\.py)?((?: .*)?)")


def blocks(page, python):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), flags=re.S | re.M)
    return [code for language, code in found if (language == "python") == python]


def commands(page):
    lines = "".join(blocks(page, python=False)).replace("\\\n", " ").splitlines()
    matches = filter(None, map(COMMAND.fullmatch, lines))
    return [(match[1], shlex.split(match[2], comments=True)) for match in matches]


@pytest.fixture
def checkout(here, monkeypatch, undrawn):
    shutil.copytree(ROOT / "examples", here / "examples")
    monkeypatch.setattr(sys, "path", [*sys.path])
    return here


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_prints_a_ratio(script, here, capsys):
    if script.name.startswith("train_"):
        # One step rounds up to a whole rollout, which is slow with PPO's defaults.
        runpy.run_path(str(script))["main"](steps=int("defaults" not in script.name), runs=1)
    else:
        runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\b1\.\d\d", capsys.readouterr().out)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, True)], ids=lambda path: path.name)
def test_a_pages_snippets_run(page, checkout):
    shutil.copytree(STORED / "results-1", checkout / "results" / "demo")
    for code in blocks(page, python=True):
        code = code.replace("learn(40_000)", "learn(4_000)")
        exec(compile(code, page.name, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda path: path.name)
def test_a_pages_commands_run_at_a_small_size(page, checkout, monkeypatch, request):
    monkeypatch.setattr(synthetic, "paper", lambda beta=1: synthetic.Synthetic(3, 20, beta))
    # Other tests draw the figures, which take most of a small study's time.
    monkeypatch.setattr("agents.cli.studies.write_report", lambda *_: None)
    monkeypatch.setattr("agents.cli.reproduce._write_figures", lambda *_: None)
    monkeypatch.setattr("agents.learning.validation._CELLS", 5000)
    monkeypatch.setattr("agents.cli.reproduce._HARD", ("additive",))
    for program, words in commands(page):
        if re.search("taxi|vaccines|contraceptives|--suite|--reproduce all", " ".join(words)):
            request.getfixturevalue("real_data")
        if re.search("taxi|--reproduce all", " ".join(words)):
            words += ["--scenario", "taxi:start=2025-12,color=green"]  # the files at hand
        if "--cluster" in words:
            words += ["--cluster", request.getfixturevalue("cluster")]
        if "--workers" in words:
            words += ["--workers", "1"]
        if program == "train":
            assert train.main([*words, "--steps", "1"]) == 0, words
        elif program == "plan":
            assert plan.main(words) == 0, words
        elif "--suite" in words:
            shrink_v1(monkeypatch)
            assert evaluate.main(words) == 0, words
        else:
            assert evaluate.main([*words, "--runs", "2", "--skip-stress"]) == 0, words


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_ids_and_links_exist(page):
    text = page.read_text()
    assert set(re.findall(r"OSSA-(?:\w+-)?v\d+", text)) <= set(gym.registry)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_names_every_page_scenario_feature_and_option(capsys):
    readme, manual = PAGES[0].read_text(), "".join(page.read_text() for page in PAGES)
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    for command in (train, evaluate, plan):
        with pytest.raises(SystemExit):
            command.main(["--help"])
    options = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, flags=re.M))
    features = [name for group in GROUPS.values() for name in (*group.site, *group.shared)]
    names = [*SCENARIOS, *features, *DEFAULTS, *options]
    assert [name for name in names if f"`{name}" not in manual] == []
