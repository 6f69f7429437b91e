import numpy as np
import torch
from stable_baselines3.common.distributions import MultiCategoricalDistribution, kl_divergence

from agents.learning.site_choices import SiteChoices


def test_it_is_the_distribution_that_sb3_builds_site_by_site():
    torch.manual_seed(0)
    logits, actions = torch.randn(6, 15), torch.randint(5, (6, 3))
    ours, theirs = (
        kind([5, 5, 5]).proba_distribution(logits)
        for kind in (SiteChoices, MultiCategoricalDistribution)
    )
    torch.testing.assert_close(ours.log_prob(actions), theirs.log_prob(actions))
    torch.testing.assert_close(ours.entropy(), theirs.entropy())
    assert torch.equal(ours.mode(), theirs.mode())
    assert kl_divergence(ours, ours).abs().max() < 1e-6


def test_its_samples_follow_the_chances():
    torch.manual_seed(0)
    chances = torch.tensor([0.1, 0.6, 0.3, 0.5, 0.0, 0.5])
    samples = SiteChoices([3, 3]).proba_distribution(chances.log().expand(20_000, 6)).sample()
    found = [np.bincount(site, minlength=3) / 20_000 for site in samples.T]
    np.testing.assert_allclose(np.ravel(found), chances, atol=0.015)
