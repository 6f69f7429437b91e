"""From a row of genes to an instance.

Every instance tells a version of the story behind the paper's lower bound. The *first* site asks
for a long time. Then the episode may simply end, which punishes an agent that held back. Or a
*second* site, often a free one, may ask for the whole supply, which punishes an agent that gave
it away. An episode has up to five phases, of which only the main one is always there:

    warm-up   some sites ask, or none
    pause     nobody asks, for a number of steps that does not grow with the other phases
    main      the first site asks, and other sites may join it
    ending    the second site asks for a multiple of the supply
    silence   nobody asks, which misleads an agent that knows the horizon

The genes do not fix the length of the main phase. It is made just long enough for the additive
term to be a given share of OPT.
"""

import math
from dataclasses import dataclass

import numpy as np

from ossa_gym.model.advice import Advice
from ossa_gym.model.instance import Instance
from ossa_gym.model.types import Floats, Units
from ossa_gym.play.search.genes import Genes, Space, choice
from ossa_gym.play.search.sites import Sites, sites_from

# An episode may take this many steps, divided by the additive term's share of OPT. That is enough
# for a lone site at a price of 0.02. A lead time raises the additive term, and so allows more.
_STEPS_TIMES_SHARE, _MORE_FOR_A_STEP_OF_LEAD = 160, 20


@dataclass(frozen=True)
class Candidate:
    """An instance to try, and the advice that goes with it."""

    instance: Instance
    advice: Advice | None
    excess: float  # the steps that it needs, over the steps that an episode is usually allowed


@dataclass(frozen=True)
class _Story:
    """The sizes of an episode's parts, relative to its main phase."""

    warm_up: float  # steps, for each step of the main phase
    supply: float  # units, for each unit of net demand before the ending
    ending: float  # the same
    silence: float  # steps, for each step before it
    deliveries: int  # 0 if the hub is not restocked


def build(row: Floats, space: Space, share: float, most_excess: float = 1) -> Candidate:
    """Make the instance that a row describes, with an additive term of about `share` times OPT.

    An instance whose `excess` is above `most_excess` is cut short, so its additive term is larger.
    """
    genes = Genes(row)
    story = _story(genes, space)
    sites = sites_from(genes, space, story.warm_up > 0, story.ending > 0)
    needed, allowed = _main_steps(genes, sites, story, share)
    least = genes.scaled("length", 0, 100, space.longest_wait) / _stretch(genes, sites, story)
    steps = math.ceil(max(min(needed, most_excess * allowed), least))
    pause = round(genes.scaled("pause", 0, 10, space.longest_wait))
    before = np.vstack(
        [
            _asking(genes, sites.bound * sites.early, round(story.warm_up * steps)),
            np.zeros((pause, len(sites.role)), np.int64),
            _asking(genes, sites.bound * sites.joins, steps),
        ]
    )
    net_demand = int(np.maximum(before.sum(axis=0) - sites.cover, 0).sum())
    ending = _ending(sites, round(story.ending * net_demand))
    silent = round(story.silence * (len(before) - pause + len(ending)))
    demand = np.vstack([before, ending, np.zeros((silent, len(sites.role)), np.int64)])

    penalty = float(f"{genes.scaled('penalty', 1, 0.01, 100):.2g}")
    supply = round(story.supply * net_demand)
    restock = _restock(genes, story, supply, len(demand)) if space.restocked else None
    instance = Instance(
        sites.price * penalty * sites.capacity,
        sites.capacity,
        sites.bound,
        penalty,
        supply if restock is None else supply - restock.sum(),
        demand,
        lead_time=None if space.lead_times is None else sites.lead_time,
        restock=restock,
        show_hub=space.hub_shown,
    )
    advice = _advice(genes, sites, instance) if space.advised else None
    return Candidate(instance, advice, needed / allowed)


def _story(genes: Genes, space: Space) -> _Story:
    # The paper's two endings each take a wide stretch of the gene, so they are often met exactly.
    ending = float(np.interp(genes["ending"], [0.45, 0.55, 0.9, 1], [0, 1, 1, 2]))
    supply = 1.0 if ending else 4.0
    if genes.on("supply"):
        supply = float(np.interp(genes.setting("supply"), [0, 0.6, 0.85, 1], [0.05, 1, 3, 100]))
    return _Story(
        warm_up=genes.scaled("warm_up", 0, 0.02, 10),
        supply=supply,
        ending=ending * min(supply, 3),
        silence=genes.scaled("silence", 0, 0.05, 5),
        deliveries=round(genes.scaled("deliveries", 1, 1, 32)) if space.restocked else 0,
    )


def _main_steps(genes: Genes, sites: Sites, story: _Story, share: float) -> tuple[float, float]:
    """The steps that the main phase needs, and the steps that it is usually allowed."""
    demand = _mean_demand(genes, sites, story)
    supply, ending = story.supply * demand.sum(), story.ending * demand.sum()
    demand[sites.last] += ending
    order = np.argsort(sites.price)
    served = np.diff(np.minimum(np.cumsum(demand[order]), supply), prepend=0)
    opt = demand.sum() - served @ np.maximum(1 - sites.price[order], 0)

    additive = 3.0 * (sites.cover + sites.capacity).sum()
    if story.deliveries:
        additive += (story.deliveries + 1) * (sites.price * sites.capacity).max()
    # The initial stock meets some of the demand for nothing, which lowers OPT.
    wanted = 1.01 * additive / share + 2 * sites.cover.sum()
    allowed = (_STEPS_TIMES_SHARE + _MORE_FOR_A_STEP_OF_LEAD * sites.lead_time.max()) / share
    return float(wanted / max(opt, 1e-9)), float(allowed / _stretch(genes, sites, story))


def _stretch(genes: Genes, sites: Sites, story: _Story) -> float:
    """The steps of the whole episode, without its pause, for each step of the main phase."""
    ending = story.ending * _mean_demand(genes, sites, story).sum() / sites.bound[sites.last]
    return float((1 + story.warm_up + ending) * (1 + story.silence))


def _mean_demand(genes: Genes, sites: Sites, story: _Story) -> Floats:
    """Each site's demand before the ending, for each step of the main phase."""
    return np.asarray(_mean_rate(genes) * sites.bound * (sites.joins + story.warm_up * sites.early))


def _mean_rate(genes: Genes) -> float:
    """The share of its bound that a site asks for on average, in a phase in which it asks."""
    return 0.15 + 0.8 * genes["rate"] if genes.on("pattern") else 1.0


def _asking(genes: Genes, bounds: Units, steps: int) -> Units:
    """The demand of a phase: the bound at every step, or less of it in one of three patterns."""
    rate, step = _mean_rate(genes), np.arange(steps)[:, None]
    pattern = choice(genes.setting("pattern"), 3)
    if pattern == 0:  # evenly
        return np.diff(np.ceil(rate * bounds * np.arange(steps + 1)[:, None]), axis=0).astype(int)
    if pattern == 1:  # in bursts
        period = round(genes.scaled("period", 5, 2, 1000))
        return np.asarray(bounds * (step % period < rate * period))
    return np.random.default_rng(0).binomial(bounds, rate, (steps, len(bounds)))


def _ending(sites: Sites, net_demand: int) -> Units:
    """The last site asks for its bound at each step, until it has lacked `net_demand` units."""
    bound, untouched = sites.bound[sites.last], not (sites.early | sites.joins)[sites.last]
    units = net_demand + sites.cover[sites.last] * untouched if net_demand else 0
    demand = np.zeros((-(-units // bound), len(sites.role)), np.int64)
    demand[:, sites.last] = np.minimum(bound, units - bound * np.arange(len(demand)))
    return demand


def _restock(genes: Genes, story: _Story, supply: int, steps: int) -> Units:
    """Equal deliveries at equal gaps. In the plain case the whole supply arrives at step 1."""
    first = genes.setting("first_delivery")
    last = first + (1 - first) * (1 - genes.setting("last_delivery"))
    times = np.linspace(first, last, story.deliveries, endpoint=False) * (steps - 1)
    delivered = supply - math.floor(0.99 * genes.setting("first_supply") * supply)
    amounts = np.diff(delivered * np.arange(story.deliveries + 1) // story.deliveries)
    restock = np.zeros(steps, np.int64)
    np.add.at(restock, times.astype(int), amounts)
    return restock


def _advice(genes: Genes, sites: Sites, instance: Instance) -> Advice:
    """Each forecast is the truth, or anything from zero to far more than all demand."""
    truth = instance.demand.sum(axis=0)

    def forecast(name: str, true: float) -> float:
        scale = np.interp(genes.setting(name), [0.25, 0.6, 0.8, 1], [0, 1, 3, 30])
        return round(scale * truth.sum()) if genes.on(name) else true

    demand = [
        forecast(f"advised{role}", true) for role, true in zip(sites.role, truth, strict=True)
    ]
    return Advice(forecast("advised_supply", instance.total_supply), demand)
