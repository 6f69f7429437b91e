"""The tables and the figure of docs/field.md: `python -m benchmarks.field`."""

from datetime import date, timedelta
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure

import agents
import ossa_gym
from benchmarks.process import ROOT
from ossa_gym.model.types import Flags
from ossa_gym.report.plotting import COLORS, house_style, save

AGENTS = (
    "back-off", "max-min", "always-fill", "cutoff", "gpa", "back-off:ledger=4/3", "ppo-field",
    "ppo-field:ledger=3/2",
)  # fmt: skip
REAL = "vaccines:restock=real,lead_time={}"
LEVELS = (0.2, 0.5, 0.8, 1.1)
_DRAWN = ("always-fill", "max-min", "back-off", "ppo-field", "gpa")
_FIRST_DAY = date(2021, 1, 1)


def main() -> None:
    team = [agents.make(spec) for spec in AGENTS]
    real = [_means(team, REAL.format(lead), LEVELS) for lead in (0, 2)]
    later = ",start=2022-01-01,end=2022-12-31"
    real += [_means(team, REAL.format(lead) + later, LEVELS) for lead in (0, 2)]
    print("| Agent | 2021, lead 0 | 2021, lead 2 | 2022, lead 0 | 2022, lead 2 |")
    for spec in AGENTS:
        print(f"| `{spec}` | {' | '.join(f'{means[spec]:.3f}' for means in real)} |")
    floors = [_least_in_a_ledger(REAL.format(lead)) for lead in (0, 2)]
    print(f"\nNo agent in a ledger of 4/3 can score below {floors[0]:.4f} and {floors[1]:.4f}.")

    others = [agents.make(spec) for spec in ("backlog", "rho-greedy", "rho-coin-flip")]
    episodes = ossa_gym.evaluate(team + others, "field", runs=200)
    print("\n| Agent | Mean ratio | Difference from `ppo-field`, with its 95% interval |")
    for row in ossa_gym.summarize(episodes, "ppo-field").to_dict("records"):
        gap = f"{row['difference']:+.3f} ({row['difference_low']:+.3f} to "
        print(
            f"| `{row['agent']}` | {row['mean_ratio']:.3f} | {gap}{row['difference_high']:+.3f}) |"
        )
    with house_style():
        save(_figure(), ROOT / "docs" / "figures" / "deliveries")


def _means(team: list[ossa_gym.Agent], scenario: str, levels: tuple[float, ...]) -> Any:
    return ossa_gym.evaluate(team, scenario, levels).groupby("agent")["ratio"].mean()


def _least_in_a_ledger(scenario: str) -> float:
    """A lower bound on the mean ratio of any agent in a ledger of 4/3, even with hindsight.

    The spending account must hold at the end, when each site has received at most cover + c units
    more than it has booked. That caps the transport. Within the cap the best plan is OPT's, cut
    off from the dearest site down.
    """
    table, ratios = ossa_gym.make_scenario(scenario).sample(np.random.default_rng(0)), []
    price = np.minimum(table.shipment_cost / table.capacity / table.penalty, 1)
    net_demand = np.maximum(table.demand.sum(axis=0) - table.initial_stock, 0)
    cap = np.minimum(1 / 3, 4 / 3 * price) @ net_demand + price @ (table.cover + table.capacity)
    queue = np.argsort(price)
    for level in LEVELS:
        best = ossa_gym.opt(table.at_level(level))
        spent = np.cumsum((price * best.allocation)[queue])
        withheld = np.diff(np.maximum(spent - cap, 0), prepend=0) / price[queue]
        ratios.append(1 + table.penalty * withheld @ (1 - price[queue]) / best.cost)
    return float(np.mean(ratios))


def _figure() -> Figure:
    """The deliveries as they really came, the doses given, and each agent's short days."""
    instance = ossa_gym.make_scenario(REAL.format(2)).sample(np.random.default_rng(0))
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
