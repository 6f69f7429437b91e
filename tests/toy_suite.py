"""A suite small enough for every test of the command, made of the same parts as a real one."""

from dataclasses import replace
from fractions import Fraction

from ossa_gym.study.suite.digest import digest_of
from ossa_gym.study.suite.tasks import SUITES, Task


def frozen(task):
    return replace(task, digest=digest_of(task.designs().values(), task.runs))


def add_toy_suite(monkeypatch):
    levels = Fraction(1, 2), Fraction(1)
    specs = {"plain": "synthetic:sites=3,steps=20", "rough": "field:sites=4,steps=40"}
    tasks = (
        Task(name, "A toy.", {"": spec}, 4, levels, 7, "cutoff", "") for name, spec in specs.items()
    )
    monkeypatch.setitem(SUITES, "toy", {task.name: frozen(task) for task in tasks})
    return SUITES["toy"]


def shrink_v1(monkeypatch):
    """Leave each task of v1 its first scenario, two instances of it and one level."""
    for name, task in SUITES["v1"].items():
        first = dict([next(iter(task.scenarios.items()))])
        small = replace(task, scenarios=first, runs=min(task.runs, 2), levels=task.levels[:1])
        monkeypatch.setitem(SUITES["v1"], name, small)
    monkeypatch.setattr("ossa_gym.study.suite.plan._check_frozen", lambda *_: None)
    monkeypatch.setattr("agents.cli.suite.write_suite_report", lambda *_: None)
