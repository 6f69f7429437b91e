"""Online Shared Supply Allocation (OSSA) as a Gymnasium environment.

Importing this package registers OSSA-v0 and the other env ids.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from ossa_gym.envs.env import OSSAEnv
from ossa_gym.envs.multi_agent import parallel_env
from ossa_gym.envs.observation import read_observation
from ossa_gym.envs.site_views import site_observations
from ossa_gym.errors import InputError
from ossa_gym.model.advice import Advice
from ossa_gym.model.agent import Agent
from ossa_gym.model.instance import Instance
from ossa_gym.model.optimum import opt
from ossa_gym.model.view import Briefing, View
from ossa_gym.play.failures import AgentError
from ossa_gym.play.policy import as_policy
from ossa_gym.play.rollout import run_episode
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.catalog import make_scenario

if TYPE_CHECKING:
    from ossa_gym.play.worst_case import worst_case
    from ossa_gym.report.statistics import summarize
    from ossa_gym.report.suite.ranking import rank_methods
    from ossa_gym.scenarios.own_table import read_table
    from ossa_gym.study.results import load_results
    from ossa_gym.study.runner import evaluate
    from ossa_gym.study.suite.folder import load_suite
    from ossa_gym.study.suite.scores import run_suite

__version__ = "0.3.0"

__all__ = [
    "Advice",
    "Agent",
    "AgentError",
    "Briefing",
    "InputError",
    "Instance",
    "OSSAEnv",
    "Scenario",
    "View",
    "as_policy",
    "evaluate",
    "load_results",
    "load_suite",
    "make_scenario",
    "opt",
    "parallel_env",
    "rank_methods",
    "read_observation",
    "read_table",
    "run_episode",
    "run_suite",
    "site_observations",
    "summarize",
    "worst_case",
]

# These need pandas or SciPy, which take longer to import than everything else together.
_ON_FIRST_USE = {
    "evaluate": "study.runner",
    "load_results": "study.results",
    "load_suite": "study.suite.folder",
    "rank_methods": "report.suite.ranking",
    "read_table": "scenarios.own_table",
    "run_suite": "study.suite.scores",
    "summarize": "report.statistics",
    "worst_case": "play.worst_case",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'ossa_gym' has no attribute {name!r}")
        return getattr(import_module(f"ossa_gym.{_ON_FIRST_USE[name]}"), name)


_IDS: dict[str, dict[str, Any]] = {
    "OSSA-v0": {"scenario": "synthetic"},
    "OSSA-Train-v0": {
        "scenario": "synthetic",
        "action": "discrete",
        "reward": "regret",
        "end_on_exhaustion": True,
    },
    "OSSA-Paper-v0": {"scenario": "paper"},
    "OSSA-Taxi-v0": {"scenario": "taxi"},
    "OSSA-Vaccines-v0": {"scenario": "vaccines"},
    "OSSA-Field-v0": {"scenario": "field"},
    "OSSA-Clinics-v0": {"scenario": "clinics", "action": "target"},
}
for _id, _arguments in _IDS.items():
    gymnasium.register(
        _id,
        entry_point="ossa_gym.envs.env:OSSAEnv",
        vector_entry_point="ossa_gym.envs.vector:OSSAVectorEnv",
        kwargs=_arguments,
    )
