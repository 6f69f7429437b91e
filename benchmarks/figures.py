"""Draw the README's animation and the figures on learning: `python -m benchmarks.figures`."""

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter, PercentFormatter
from PIL import Image, ImageDraw, ImageFont

import agents
import ossa_gym
from agents.catalog import NAMES
from benchmarks.process import ROOT
from ossa_gym.report.figures import ratio_figure
from ossa_gym.report.plotting import COLORS, house_style, save

FOLDER = ROOT / "docs" / "figures"
ALPHAS = ("4/3", "1.4", "1.5", "1.6", "1.75", "2")

# Where each label stands, in points from its marker, so that none covers another.
_OFFSETS = {
    "ppo-shielded": (-64, -6),
    "rho-greedy": (-4, 8),
    "rho-coin-flip": (-12, -13),
    "never-ship": (-48, -10),
    "gpa": (-9, 7),
}


def frontier() -> Figure:
    """Each agent's mean ratio on `synthetic` against its worst ratio on `stress`."""
    shielded = [f"ppo:shield={alpha}" for alpha in ALPHAS]
    team = [agents.make(spec) for spec in (*NAMES, *shielded)]
    mean = ossa_gym.evaluate(team, runs=200).groupby("agent")["ratio"].mean()
    worst = ossa_gym.evaluate(team, "stress").groupby("agent")["ratio"].max()
    print(mean.to_frame("mean").assign(worst=worst).round(3))

    figure = Figure((7.5, 4.8))
    axes = figure.subplots()
    axes.plot(worst[shielded], mean[shielded], ".-", color=COLORS[4], label="ppo in a shield of α")
    for alpha, spec in zip(ALPHAS[1:], shielded[1:], strict=True):
        place, offset = (worst[spec], mean[spec]), (5, -6) if alpha == "2" else (3, 3)
        axes.annotate(alpha, place, offset, textcoords="offset points", color=COLORS[4], size=8)
    groups = {
        "learned": (["ppo", "ppo-shielded"], "D", COLORS[5]),
        "fixed rule": (["gpa", "always-fill", "backlog", "never-ship", "random"], "o", COLORS[0]),
        "told ρ, or given perfect advice": (
            ["la-gpa", "rho-greedy", "rho-coin-flip"],
            "s",
            COLORS[3],
        ),
    }
    for label, (specs, marker, color) in groups.items():
        axes.plot(worst[specs], mean[specs], marker, color=color, mfc="none", mew=1.4, label=label)
        for spec in specs:
            place, offset = (worst[spec], mean[spec]), _OFFSETS.get(spec, (7, -2))
            axes.annotate(spec, place, offset, textcoords="offset points", size=9)
    for axis, ticks in (
        (axes.xaxis, [1.1, 1.2, 1.33, 1.5, 2, 3, 5, 10, 20]),
        (axes.yaxis, [1.04, 1.05, 1.07, 1.1, 1.15, 1.2, 1.4, 1.6]),
    ):
        scale = axes.set_xscale if axis is axes.xaxis else axes.set_yscale
        scale(
            "function",
            functions=(lambda x: np.log(np.maximum(x - 1, 1e-9)), lambda z: np.exp(z) + 1),
        )
        axis.set_ticks(ticks)
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlim=(1.08, 26), ylim=(1.033, 1.75))
    axes.set(xlabel="worst cost / OPT on stress", ylabel="mean cost / OPT on synthetic")
    axes.set_title("Both axes are logarithmic in ratio − 1", loc="right", size=8)
    axes.legend(loc="upper left")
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
    team = [agents.make(spec) for spec in ("gpa", "ppo", "ppo-shielded", "always-fill", "backlog")]
    with house_style():
        save(frontier(), FOLDER / "frontier")
        save(who_is_served(), FOLDER / "who-is-served")
        save(ratio_figure(ossa_gym.evaluate(team, "synthetic", runs=200)), FOLDER / "headline")


if __name__ == "__main__":
    main()
