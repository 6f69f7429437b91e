"""The setting of a study: the conditions that held, and what a lost unit cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ossa_gym.model.conditions import Conditions
from ossa_gym.model.instance import default_penalty
from ossa_gym.report.instances import batches, lead_times
from ossa_gym.report.wording import has_named_sites
from ossa_gym.study.plan import Study
from ossa_gym.tables.messages import counted

_CHEAP_SHIPPING = 0.5  # the highest price, w/(pc), at which lost demand is the main cost
_NEARLY_UNSERVED = 0.2


@dataclass(frozen=True)
class Setting:
    """What a reader must know about a study's instances before looking at any result."""

    conditions: Conditions
    lead_times: tuple[int, int] | None  # the shortest and the longest
    history: int  # its steps
    has_default_penalty: bool
    dearest_price: float  # that of a typical instance

    @classmethod
    def of(cls, study: Study) -> "Setting":
        """Look at the study's instances. The first batch of them tells how they set the penalty."""
        batch = next(batches(study))
        default = default_penalty(batch.shipment_cost, batch.capacity)
        dearest = (batch.shipment_cost / batch.capacity).max(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            prices = np.where(batch.penalty > 0, dearest / batch.penalty, np.inf)
        return cls(
            study.design.scenario.field_conditions,
            lead_times(study),
            0 if batch.history is None else batch.history.shape[1],
            bool(np.isclose(batch.penalty, default, rtol=1e-5, atol=0).any()),
            float(np.median(prices)),
        )

    @property
    def lost_demand_is_the_main_cost(self) -> bool:
        """Whether a lost unit costs at least twice what it costs to ship one to any site."""
        return self.dearest_price <= _CHEAP_SHIPPING

    @property
    def in_words(self) -> str:
        """The conditions, such as "a lead time of 2 steps", or "" if there are none."""
        words = []
        if self.lead_times:
            low, high = self.lead_times
            steps = counted(high, "step")
            words.append(
                f"a lead time of {steps}" if low == high else f"lead times of {low} to {steps}"
            )
        words += ["a restocked hub"] * self.conditions.restocked
        words += [f"a history of {counted(self.history, 'step')}"] * self.conditions.history
        words += ["lost demand hidden from the agents"] * self.conditions.hide_lost
        words += ["the hub's stock shown to the agents"] * self.conditions.show_hub
        return _and(words)


def unserved_sites(study: Study, setting: Setting, summary: pd.DataFrame) -> str:
    """A warning if the default penalty is in use and some agent leaves a site nearly unserved."""
    if not setting.has_default_penalty or "lowest_service_level" not in summary:
        return ""
    starved = summary[summary["lowest_service_level"] < _NEARLY_UNSERVED]
    if starved.empty:
        return ""
    where = "the site {}" if has_named_sites(study.design) else "the site of rank {} in cost"
    cases = []
    for site, rows in starved.groupby("least_served_site", sort=False):
        shares = zip(rows["agent"], rows["lowest_service_level"], strict=True)
        first, *others = [(agent, f"{share:.1%}") for agent, share in shares]
        words = [f"{first[0]} met {first[1]} of the demand", *map(" met ".join, others)]
        cases.append(f"At {where.format(site)}, {_and(words)}.")
    return (
        f"A site is left nearly unserved. {' '.join(cases)} Under the default penalty, which is in "
        "use here, serving the dearest site saves next to nothing, so an agent can leave it out "
        "and still rank well. If every site matters, use a higher penalty, which --penalty sets "
        "for your own tables."
    )


def _and(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if words[1:] else "".join(words)
