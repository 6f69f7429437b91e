"""Draw the README's animation and the figures on learning: `python -m benchmarks.figures`."""

from typing import Any

import gymnasium as gym
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, PercentFormatter
from PIL import Image, ImageDraw, ImageFont

import agents
import ossa_gym
from benchmarks.process import ROOT
from benchmarks.stock_out import stock_out
from ossa_gym.play.worst_case import DEFAULT_BUDGET
from ossa_gym.report.figures import ratio_figure
from ossa_gym.report.plotting import COLORS, house_style, save

FOLDER = ROOT / "docs" / "figures"

SHIELDS = {alpha: f"ppo:shield={alpha}" for alpha in ("4/3", "1.4", "1.5", "1.75", "2")}
# Each group's legend entry, marker and colour, and where each label stands, in points from its
# marker, so that none covers another.
GROUPS = {
    ("in a ledger of 4/3", "D", COLORS[5]): {
        "ppo-ledger": (-7, -3),
        "always-fill:ledger=4/3": (-7, -3),
        "la-gpa:distrust=0.001,ledger=4/3": (7, -3),
    },
    ("no guard", "o", COLORS[0]): {
        "gpa": (-7, -3),
        "ppo": (7, -5),
        "cutoff": (-7, -3),
        "always-fill": (7, -7),
        "max-min": (7, 1),
        "backlog": (-7, -3),
        "never-ship": (-7, -3),
    },
    ("no guard; told ρ, or given advice", "s", COLORS[3]): {
        "la-gpa": (7, -3),
        "rho-greedy": (-1, 8),
        "rho-coin-flip": (-7, -3),
    },
}


def measure_frontier() -> pd.DataFrame:
    """Each agent's `mean` ratio on `synthetic`, and the `worst` ratio that the search finds."""
    specs = [*SHIELDS.values(), *(spec for group in GROUPS.values() for spec in group)]
    team = [agents.make(spec) for spec in specs]
    mean = ossa_gym.evaluate(team, runs=200).groupby("agent")["ratio"].mean()
    worst = [ossa_gym.worst_case(agent, budget=DEFAULT_BUDGET).ratio for agent in team]
    return pd.DataFrame({"mean": mean[specs], "worst": worst})


def frontier(measured: pd.DataFrame) -> Figure:
    """Draw the table from `measure_frontier`. The best place is the lower left corner."""
    figure = Figure((8, 5))
    axes = figure.subplots()

    def name(spec: str, text: str, offset: tuple[int, int], **style: Any) -> None:
        place = measured["worst"][spec], measured["mean"][spec]
        side = "left" if offset[0] > 0 else "right"
        axes.annotate(text, place, offset, textcoords="offset points", ha=side, **style)

    axes.axvline(4 / 3, color=COLORS[7], linewidth=1, linestyle=":", zorder=1)
    for (legend, marker, color), offsets in GROUPS.items():
        rows = measured.loc[list(offsets)]
        axes.plot(rows["worst"], rows["mean"], marker, color=color, mfc="none", label=legend)
        for spec, offset in offsets.items():
            name(spec, spec.replace(":ledger=4/3", "").replace(",ledger=4/3", ""), offset, size=9)
    rows = measured.loc[list(SHIELDS.values())]
    axes.plot(rows["worst"], rows["mean"], ".-", color=COLORS[4], label="ppo in a shield of α")
    for alpha, spec in list(SHIELDS.items())[1:]:
        name(spec, alpha, (3, 3), size=8, color=COLORS[4])

    near_one = (lambda x: np.log(np.maximum(x - 1, 1e-9)), lambda z: np.exp(z) + 1)
    axes.set_xscale("function", functions=near_one)
    axes.set_yscale("function", functions=near_one)
    axes.set_xticks(
        [4 / 3, 1.5, 2, 3, 5, 10, 20, 50], ["4/3", *["1.5", "2", "3", "5", "10", "20", "50"]]
    )
    axes.set_yticks([1.02, 1.03, 1.05, 1.07, 1.1, 1.15, 1.2, 1.4, 1.6])
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.minorticks_off()
    axes.set(xlim=(1.12, 1.3 * measured["worst"].max()), ylim=(1.015, 1.75))
    axes.set_xlabel("worst cost / OPT that the search finds (a lower bound on the worst case)")
    axes.set_ylabel("mean cost / OPT on synthetic")
    note = "la-gpa has perfect advice for its mean. Both axes are logarithmic in ratio − 1."
    axes.set_title(note, loc="right", size=8)
    axes.legend(loc="lower right")
    return figure


def who_is_served(sites: int = 50, steps: int = 200, runs: int = 60, bins: int = 40) -> Figure:
    """What each site receives over time, while the supply lasts."""
    scenario = ossa_gym.make_scenario("synthetic", sites=sites, steps=steps)
    instances = [scenario.sample(np.random.default_rng(run)).at_level(2) for run in range(runs)]
    figure = Figure((9, 3.3))
    panels = figure.subplots(1, 3, sharey=True)
    for axes, spec in zip(panels, ("gpa", "ppo-shielded", "ppo"), strict=True):
        received, demand = np.zeros((2, steps, sites))
        for instance in instances:
            order = np.argsort(instance.shipment_cost)
            received += ossa_gym.run_episode(agents.make(spec), instance).received[:, order]
            demand += instance.demand[:, order]
        share = np.divide(*(x.reshape(bins, -1, sites).sum(axis=1).T for x in (received, demand)))
        extent = (0, 1, 0.5, sites + 0.5)
        image = axes.imshow(
            share, "cividis", vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent
        )
        axes.set(title=spec, xlabel="share of the horizon gone")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(False)
    panels[0].set_ylabel("site, from cheapest to dearest")
    figure.colorbar(image, ax=panels, label="units received / demanded", format=PercentFormatter(1))
    return figure


def animation() -> list[Image.Image]:
    """GPA beside AlwaysFill on one instance."""
    films = []
    for agent in (agents.GPA(), agents.AlwaysFill()):
        env = gym.make("OSSA-v0", scenario="synthetic:steps=60", rho=0.5, render_mode="rgb_array")
        policy, (observation, _), done = ossa_gym.as_policy(agent, env), env.reset(seed=0), False
        film = []
        while not done:
            observation, _, done, _, _ = env.step(policy.predict(observation)[0])
            frame = Image.new("RGB", (640, 520), "white")
            frame.paste(Image.fromarray(np.asarray(env.render())), (0, 40))
            font = ImageFont.load_default(26)
            ImageDraw.Draw(frame).text((320, 20), type(agent).__name__, "black", font, "mm")
            film.append(np.asarray(frame))
        films.append(film)
    frames = [Image.fromarray(np.hstack(pair)) for pair in zip(*films, strict=True)]
    palette = frames[len(frames) // 2].quantize(32)
    return [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    first, *rest = animation()
    pauses = [180] * len(rest) + [3000]
    first.save(FOLDER / "episode.gif", save_all=True, append_images=rest, duration=pauses, loop=0)
    team = [agents.make(spec) for spec in ("gpa", "ppo-ledger", "ppo", "cutoff", "always-fill")]
    print((measured := measure_frontier()).round(3))
    with house_style():
        save(frontier(measured), FOLDER / "frontier")
        save(who_is_served(), FOLDER / "who-is-served")
        save(stock_out(), FOLDER / "stock-out")
        save(ratio_figure(ossa_gym.evaluate(team, "synthetic", runs=200)), FOLDER / "headline")


if __name__ == "__main__":
    main()
