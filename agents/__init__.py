"""Agents for OSSA: the paper's rules, learned policies and the guards that give them a bound."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from agents.adapters.functions import from_policy
from agents.adapters.sb3 import from_sb3
from agents.baselines import AlwaysFill, Backlog, NeverShip, Random, RhoCoinFlip, RhoGreedy
from agents.catalog import make
from agents.fair_share import FairShare
from agents.gpa import GPA, additive_term, gpa_bound
from agents.heuristics import BackOff, Cutoff, MaxMin
from agents.la_gpa import LAGPA, la_gpa_consistency, la_gpa_robustness
from agents.ledger import Ledger, best_bound
from agents.newsvendor import Newsvendor
from agents.shield import Shield
from agents.trust import TestAndAct
from ossa_gym.errors import require

if TYPE_CHECKING:
    from agents.learning.site_policy import SitePolicy as SitePolicy
    from agents.learning.vec_env import OSSAVecEnv as OSSAVecEnv
    from agents.planning.planner import plan

__all__ = [
    "GPA",
    "LAGPA",
    "AlwaysFill",
    "BackOff",
    "Backlog",
    "Cutoff",
    "FairShare",
    "Ledger",
    "MaxMin",
    "NeverShip",
    "Newsvendor",
    "Random",
    "RhoCoinFlip",
    "RhoGreedy",
    "Shield",
    "TestAndAct",
    "additive_term",
    "best_bound",
    "from_policy",
    "from_sb3",
    "gpa_bound",
    "la_gpa_consistency",
    "la_gpa_robustness",
    "make",
    "plan",
]

# These are public too, but need torch.
_ON_FIRST_USE = {"OSSAVecEnv": "vec_env", "SitePolicy": "site_policy"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plan":  # It needs pandas, which is slow to import.
            return import_module("agents.planning.planner").plan
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'agents' has no attribute {name!r}")
        require("stable_baselines3", "rl", f"agents.{name}")
        return getattr(import_module(f"agents.learning.{_ON_FIRST_USE[name]}"), name)
