"""Two checks of how badly each agent of a study can do: fixed hard instances, and a search."""

import shlex
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ossa_gym.errors import InputError, flag_words
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import knowledge
from ossa_gym.model.instance import Instance
from ossa_gym.play.failures import AgentError
from ossa_gym.play.worst_case import UnfitAgentError, WorstCase, worst_case
from ossa_gym.report.instances import lead_times
from ossa_gym.scenarios.base import Cases
from ossa_gym.scenarios.hard import stress
from ossa_gym.scenarios.saved import SUFFIX, save_instance
from ossa_gym.study.plan import Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.runner import evaluate, run_study

Cells = dict[str, dict[str, Any]]
"""Some cells of a summary, by agent and then by column."""

Check = Callable[[Study, Pool], Cells]
"""Plays a study's agents on further instances, and returns cells for its summary."""


def stress_test(study: Study, pool: Pool) -> Cells:
    """Each agent's worst ratio on `stress`, with the advice that it had or why it has no ratio."""
    design = replace(study.design, scenario=stress(), levels=(), supply=None)
    reasons = {
        name: f"it serves only {agent.fixed_sites} sites"
        for name, agent in study.agents.items()
        if agent.fixed_sites not in (None, 2)
    } | _out_of_place(study)
    cells: Cells = {name: {"stress_note": reason} for name, reason in reasons.items()}
    able = {name: agent for name, agent in study.agents.items() if name not in cells}
    if not able:
        return cells
    outcome = run_study(Study(design, able, dict.fromkeys(able, design.cases)), pool)
    for name, failure in outcome.failures.items():
        cells[name] = {"stress_note": failure.message}
    for key, ratio in outcome.episodes.groupby("agent")["ratio"].max().items():
        cells[str(key)] = {"worst_stress_ratio": ratio, "stress_note": _own_advice(able[str(key)])}
    return cells


def _out_of_place(study: Study) -> dict[str, str]:
    """Why some agents are not checked. Both checks show all demand, and never the hub's stock."""
    if study.design.scenario.field_conditions.hide_lost:
        reason = "the hard instances show lost demand, which this study hides"
        return dict.fromkeys(study.agents, reason)
    reason = "it needs the hub's stock, which the hard instances do not show"
    return {name: reason for name, agent in study.agents.items() if "hub" in agent.needs}


def search_files(study: Study) -> dict[str, str]:
    """The name of the file for each agent's worst case. They are numbered in the study's order."""
    return {name: f"worst-case-{k}{SUFFIX}" for k, name in enumerate(study.agents, start=1)}


@dataclass(frozen=True)
class WorstCaseSearch:
    """Searches for each agent's worst case under the study's field conditions, and saves it.

    Args:
        budget: the budget of each search, or None for the default.
        files: the name of each agent's file.
        drafts: the folder to write the files in.
        folder: the folder in which the user will find them.
        program: the start of the command that replays one, such as "python evaluate.py".
    """

    budget: float | None
    files: dict[str, str]
    drafts: Path
    folder: Path
    program: str

    def __call__(self, study: Study, pool: Pool) -> Cells:
        scenario, seed = study.design.scenario, study.design.seed
        options = {"budget": self.budget, "seed": seed, "lead_time": lead_times(study)}
        options["restock"] = scenario.field_conditions.restocked
        reasons = _out_of_place(study)
        cells: Cells = {name: {"search_note": reason} for name, reason in reasons.items()}
        for reason in dict.fromkeys(reasons.values()):
            names = ", ".join(name for name in reasons if reasons[name] == reason)
            warnings.warn(f"no worst case for {names}: {reason}", stacklevel=1)
        for name, agent in study.agents.items():
            if name not in reasons:
                pool.submit(name, _search, agent, scenario.shape[1], options)
        for name, (result, warned) in pool.results():
            for message in warned:
                warnings.warn(message, stacklevel=1)
            file, spec = self.drafts / self.files[name], study.agents[name].name or name
            if isinstance(result, WorstCase):
                result.save(file)
                cells[name] = {
                    "worst_found_ratio": result.ratio,
                    "search_note": _measured_with(study.agents[name], result),
                    "replay": self._command(name, spec, result.runs, seed),
                }
                continue
            cells[name] = {"search_note": result.reason}
            warnings.warn(f"no worst case for {name}: {result.reason}", stacklevel=1)
            if result.instance is not None:
                save_instance(file, result.instance, result.advice)
                cells[name]["replay"] = self._command(name, spec, 1, seed)
        return cells

    def _command(self, name: str, spec: str, runs: int, seed: int) -> str:
        words = flag_words("--scenario", (self.folder / self.files[name]).as_posix())
        words += [*flag_words("--agents", spec), "--runs", str(runs)]
        words += ["--seed", str(seed)] if seed else []
        return f"{self.program} {shlex.join(words)}"


@dataclass(frozen=True)
class _NoResult:
    """Why a search failed, in a form that can travel back from a worker."""

    reason: str
    instance: Instance | None  # the one that the agent failed on
    advice: Any


def _search(
    agent: Agent, own_sites: int, options: dict[str, Any]
) -> tuple[WorstCase | _NoResult, list[str]]:
    """Search in a worker. Its warnings are returned, since the user would not see them there."""
    result: WorstCase | _NoResult
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        try:
            try:
                result = worst_case(agent, **options)
            except UnfitAgentError:
                # An agent may be tied to the study's sites without saying so in `fixed_sites`.
                result = worst_case(agent, sites=own_sites, **options)
            result = _as_a_study_measures_it(agent, result)
        except (AgentError, InputError) as error:
            details = (getattr(error, name, None) for name in ("instance", "advice"))
            result = _NoResult(str(error), *details)
    return result, [str(one.message) for one in caught]


def _as_a_study_measures_it(agent: Agent, found: WorstCase) -> WorstCase:
    """A batched agent that uses a global generator draws other numbers in a study's batches."""
    if found.runs == 1 or not agent.batched:
        return found
    scenario = Cases([found.instance], "worst case", brings_supply=True)
    scenario.advice = found.advice
    episodes = evaluate(agent, scenario, runs=found.runs, seed=found.seed)
    return replace(found, ratio=float(episodes["ratio"].mean()))


def _measured_with(agent: Agent, found: WorstCase) -> str:
    advice = _own_advice(agent) if found.advice is None else "with advice that the search chose"
    mean = f"the mean of {found.runs} runs" if found.runs > 1 else ""
    return ", ".join(filter(None, (mean, advice)))


def _own_advice(agent: Agent) -> str:
    """The advice that an agent gets on an instance that brings none, or "" if it takes none."""
    words = knowledge(agent, forecast=None)
    advice = [word for word in words if "advice" in word and word not in agent.background]
    return f"with {advice[0]}" if advice else ""
