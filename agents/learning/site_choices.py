"""One categorical distribution over all sites, for policies that choose from a list at each."""

from typing import Any

import torch
from stable_baselines3.common.distributions import MultiCategoricalDistribution
from torch import Tensor


class SiteChoices(MultiCategoricalDistribution):
    """SB3's distribution for `MultiDiscrete` actions, where all sites have equally many choices.

    SB3 builds a torch distribution for each site, which takes longer than the small network does.
    """

    log_chances: Tensor  # (batch, choices, sites)

    def proba_distribution(self, action_logits: Tensor) -> "SiteChoices":
        by_site = action_logits.reshape(-1, len(self.action_dims), self.action_dims[0])
        # With the short axis last, torch's softmax is several times slower.
        self.log_chances = by_site.transpose(1, 2).log_softmax(dim=1)
        return self

    @property
    def distribution(self) -> Any:
        """The distribution of each site, as SB3's own class lists them."""
        return [torch.distributions.Categorical(logits=site) for site in self.log_chances.unbind(2)]

    @distribution.setter
    def distribution(self, _: Any) -> None:
        """Ignore the None that the constructor sets in older releases of SB3."""

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.log_chances.gather(1, actions.long()[:, None]).sum(dim=(1, 2))

    def entropy(self) -> Tensor:
        return -(self.log_chances.exp() * self.log_chances).sum(dim=(1, 2))

    def sample(self) -> Tensor:
        below = self.log_chances[:, :-1].exp().cumsum(dim=1)
        return (below <= torch.rand_like(below[:, :1])).sum(dim=1)

    def mode(self) -> Tensor:
        return self.log_chances.argmax(dim=1)
