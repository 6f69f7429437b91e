"""The table and the figure of docs/field.md: `python -m benchmarks.field`."""

from datetime import date, timedelta
from typing import Any

import gymnasium as gym
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure

import agents
import ossa_gym
from benchmarks.process import ROOT
from ossa_gym.model.types import Flags
from ossa_gym.report.plotting import COLORS, house_style, save

AGENTS = (
    "back-off", "max-min", "always-fill", "cutoff", "gpa",
    "back-off:ledger=4/3", "back-off:ledger=4/3,credit=true",
    "cutoff:ledger=4/3", "cutoff:ledger=4/3,credit=true",
    "ppo-field", "ppo-field:credit=true", "ppo-field:ledger=3/2",
)  # fmt: skip
HISTORIES = (("italy", 2021), ("italy", 2022), ("canada", 2021), ("france", 2021), ("france", 2022))
LEVELS = (0.2, 0.5, 0.8, 1.1)
_DRAWN = ("always-fill", "max-min", "back-off", "ppo-field", "gpa")
_FIRST_DAY = date(2021, 1, 1)


def main() -> None:
    team = {spec: agents.make(spec) for spec in AGENTS}
    table, at_once = _mean_ratios(team, lead_time=2), _mean_ratios(team, lead_time=0)
    table["Mean"], table["Mean, no lead time"] = table.mean(axis=1), at_once.mean(axis=1)
    print(f"| Agent | {' | '.join(table.columns)} |\n{'|---' * (1 + table.shape[1])}|")
    for spec, row in table.iterrows():
        # Ratios that are printed alike share the first place.
        best = row.round(3) == table.min().round(3)
        cells = [f"**{row[key]:.3f}**" if best[key] else f"{row[key]:.3f}" for key in table.columns]
        print(f"| `{spec}` | {' | '.join(cells)} |")
    with house_style():
        save(_figure(), ROOT / "docs" / "figures" / "deliveries")


def _spec(country: str, year: int, lead_time: int) -> str:
    period = f"start={year}-01-01,end={year}-12-31"
    return f"vaccines:country={country},{period},restock=real,lead_time={lead_time}"


def _mean_ratios(team: dict[str, ossa_gym.Agent], lead_time: int) -> pd.DataFrame:
    """Each agent's mean ratio over the levels, with a column for each history."""
    columns = {}
    for country, year in HISTORIES:
        episodes = ossa_gym.evaluate(team, _spec(country, year, lead_time), LEVELS)
        columns[f"{country.title()} {year}"] = episodes.groupby("agent", sort=False)["ratio"].mean()
    return pd.DataFrame(columns)


def _figure() -> Figure:
    """The deliveries as they really came, the doses given, and each agent's short days."""
    instance = ossa_gym.make_scenario(_spec("italy", 2021, 2)).sample(np.random.default_rng(0))
    assert instance.restock is not None
    days: Any = np.array([_FIRST_DAY + timedelta(step) for step in range(instance.steps)])
    figure = Figure((7.5, 4.8))
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1.3])
    above.bar(days, instance.restock / 1e6, width=1, color=COLORS[2], label="doses delivered")
    given = instance.demand.sum(axis=1) / 1e6
    above.plot(days, given, color=COLORS[0], linewidth=1.2, label="doses given (the demand)")
    above.set_ylabel("million doses a day")
    above.legend(loc="upper left")
    short = [days[_short_steps(spec, instance)] for spec in _DRAWN]
    below.eventplot(short, colors=COLORS[5], linelengths=0.7, linewidths=1)
    labels = [f"{spec} ({len(found)})" for spec, found in zip(_DRAWN, short, strict=True)]
    below.set_yticks(range(len(_DRAWN)), labels)
    below.set(ylim=(len(_DRAWN) - 0.4, -0.6), xlim=(days[0], days[-1]), xlabel="2021")
    below.set_title("Days on which the hub fell short, and their number", loc="left")
    below.grid(False, axis="y")
    locator, formatter = (MonthLocator(), DateFormatter("%b"))  # type: ignore[no-untyped-call]
    below.xaxis.set(major_locator=locator, major_formatter=formatter)
    return figure


def _short_steps(spec: str, instance: ossa_gym.Instance) -> Flags:
    env = gym.make("OSSA-v0", instance=instance, action="units")
    policy, (observation, _) = ossa_gym.as_policy(agents.make(spec), env), env.reset()
    short = []
    for _ in range(instance.steps):
        request = policy.predict(observation)[0]
        observation, _, _, _, info = env.step(request)
        short.append((info["received"] < request).any())
    return np.array(short)


if __name__ == "__main__":
    main()
