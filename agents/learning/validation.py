"""Validation: what training is checked on, apart from what it learns from."""

from fractions import Fraction

from agents.fair_share import FairShare
from agents.gpa import GPA
from agents.newsvendor import Newsvendor
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.scenarios.base import Cases, Scenario, Table
from ossa_gym.scenarios.windows import Windows
from ossa_gym.study.plan import DEFAULT_LEVELS, Design, Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.runner import run_study

_CELLS = 150_000
_SHORTEST_SPLIT = 40
PROGRAMME_LEVELS = tuple(Fraction(tenths, 10) for tenths in (5, 8, 11, 14))


def training_and_validation(scenario: Scenario, window: int | None) -> tuple[Scenario, Scenario]:
    """The scenario to learn from, and the one to validate on.

    A generator serves both, with keys that never meet. A table gives windows, and keeps its last
    fifth for validation unless it is too short to spare any.
    """
    if not isinstance(scenario, Table):
        return scenario, scenario
    steps = scenario.instance.steps
    if steps < _SHORTEST_SPLIT:
        return (windows := Windows(scenario, range(steps), window)), windows
    cut = steps - steps // 5
    return Windows(scenario, range(cut), window), Windows(scenario, range(cut, steps))


def reference_ratios(scenario: Scenario) -> dict[str, float]:
    """The validation ratios of the rules that a learning curve is drawn against, by their names."""
    rules: dict[str, Agent] = {"GPA": GPA()}
    if scenario.field_conditions.show_hub:
        rules |= {"fair-share": FairShare(), "newsvendor": Newsvendor()}
    return {name: validation_ratio(rule, scenario) for name, rule in rules.items()}


def validation_ratio(agent: Agent, scenario: Scenario) -> float:
    """The agent's mean ratio where OPT is above 0, on the same instances at every call.

    In a programme OPT is near 0 at a plentiful supply, and those episodes would decide the mean
    alone. There an instance has one ratio, of its costs summed over the levels.
    """
    programme = scenario.field_conditions.programme
    levels = PROGRAMME_LEVELS if programme else DEFAULT_LEVELS
    design = Design(scenario, () if scenario.brings_supply else levels, purpose="validation")
    steps, sites = scenario.shape
    runs = min(max(_CELLS // (steps * sites), 1), 64)
    runs = len(scenario.instances) if isinstance(scenario, Cases) else runs
    outcome = run_study(Study(design, {"agent": agent}, {"agent": runs}), Pool())
    if failure := outcome.failures.get("agent"):
        raise (InputError if failure.bad_input else RuntimeError)(failure.message)
    episodes = outcome.episodes
    if programme:
        episodes = episodes.groupby("run")[["cost", "opt_cost"]].sum()
        episodes["ratio"] = episodes["cost"] / episodes["opt_cost"]
    ratios = episodes.loc[episodes["opt_cost"] > 0, "ratio"]
    if ratios.empty:
        raise InputError(
            f"OPT is 0 on every validation instance of {scenario}, so no policy can be scored; "
            "use a scenario, or with --end a period, whose last fifth has demand beyond the stock"
        )
    return float(ratios.mean())
