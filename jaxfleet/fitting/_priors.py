"""What is believed of each group's life before its own evidence: the user's word, or the others'.

Priors are independent normals in four figures: the logarithms of the shape and the scale, and the
two factors, which are cut off at 0 and 1. The groups' figures are taken to come from one normal
population, and those of one part in several types to lie closer together. The population's mean and
variance are estimated from the groups (empirical Bayes).
"""

from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, Mask

USUAL_WORTH = 3
"""The failures that a life which the user gives weighs as."""

# The large-sample variances of log shape, and of shape times log scale, from one whole life.
_SHAPE_VARIANCE, _SCALE_VARIANCE = 0.608, 1.109
USUAL_SHAPE = 2.0
# By figure, the standard deviation among unlike parts and that among types of one part, before any
# log is seen. Parts mostly have shapes from 1 to 4, and lives that differ tenfold or more.
_AMONG_PARTS = np.array([0.45, 1.3, 0.4, 0.4])[:, None]
_AMONG_TYPES = np.array([0.2, 0.4, 0.15, 0.15])[:, None]
_GROUPS_OF_BELIEF = 4  # Those spreads weigh as so many groups.
# A group with nothing to borrow has these, around a scale at which it would fail about once.
_VAGUE = np.array([0.8, 4.0, 0.5, 0.5])[:, None]
_NEXT_TO_NOTHING = 1e-9  # as a precision
_LEAST_SHARE = 0.1  # of the variance among groups, that which is among parts


class Normal(NamedTuple):
    """By figure and group."""

    mean: Floats
    variance: Floats

    def where(self, chosen: Mask, other: "Normal") -> "Normal":
        """These where chosen, and else the other."""
        return Normal._make(np.where(chosen, *pair) for pair in zip(self, other, strict=True))

    def of(self, groups: Mask) -> "Normal":
        """Those of some groups."""
        return Normal(self.mean[:, groups], self.variance[:, groups])

    def times(self, other: "Normal") -> "Normal":
        """What both say together."""
        variance = 1 / (1 / self.variance + 1 / other.variance)
        return Normal(
            variance * (self.mean / self.variance + other.mean / other.variance), variance
        )


class Beliefs(NamedTuple):
    """What the user says of each group's life; NaN for what is not said.

    Attributes:
        is_mean: Whether the ``scale`` is the mean life instead.
        worth: How many failures it weighs as.
        insisted: Whether it is to count also beside many failures.
    """

    shape: Floats
    scale: Floats
    is_mean: Mask
    worth: Floats
    insisted: Mask

    @classmethod
    def none(cls, groups: int) -> "Beliefs":
        """For so many groups."""
        unsaid, no = np.full((2, groups), np.nan), np.zeros((2, groups), bool)
        return cls(unsaid[0], unsaid[1], no[0], np.full(groups, float(USUAL_WORTH)), no[1])

    @property
    def given(self) -> Mask:
        """By figure and group, whether anything is said."""
        said = ~np.isnan([self.shape, self.scale])
        return np.vstack([said, np.zeros_like(said)])

    def normal(self, shape: Floats) -> Normal:
        """With another ``shape`` for the groups that have none given."""
        from scipy.special import gammaln

        shape = np.where(np.isnan(self.shape), shape, self.shape)
        log_scale = np.log(self.scale) - self.is_mean * gammaln(1 + 1 / shape)
        variances = np.array([_SHAPE_VARIANCE + 0 * shape, _SCALE_VARIANCE / shape**2]) / self.worth
        unsaid = np.full((2, len(shape)), np.nan)
        return Normal(np.vstack([np.log(shape), log_scale, unsaid]), np.vstack([variances, unsaid]))


def vague(log_scale: Floats) -> Normal:
    """Priors that say next to nothing, around some scales."""
    mean = np.array(np.broadcast_arrays(np.log(USUAL_SHAPE), log_scale, 0.5, 0.5))
    return Normal(mean, _VAGUE**2 + 0 * mean)


class Population:
    """The spread of the groups' figures, learnt step by step (expectation-maximisation)."""

    def __init__(self, part: Indices, counted: Mask) -> None:
        """``part`` is alike for one part in several types; ``counted`` is by figure and group."""
        self._part, self._counted = part, counted
        self._among_types = _AMONG_TYPES**2

    def _sum(self, figures: Floats | Mask) -> Floats:
        return np.where(self._counted, figures, 0).sum(1, keepdims=True)

    def _of_siblings(self, figures: Floats) -> Floats:
        """The sums over the other groups of each one's part."""
        counted = np.where(self._counted, figures, 0)
        return np.array([np.bincount(self._part, row)[self._part] for row in counted]) - counted

    def priors(self, posterior: Normal, prior: Normal) -> tuple[Normal, Normal]:
        """Each group's next prior, and what the same part in other types alone says of it.

        They follow from what all groups believe now, and the priors that led to that.
        """
        # What a group's own evidence adds to its prior, as a precision and that times a mean.
        precision = np.maximum(1 / posterior.variance - 1 / prior.variance, 0)
        pull = posterior.mean * (precision + 1 / prior.variance) - prior.mean / prior.variance

        # The usual shape and factors count as one group more. There is no usual scale.
        usual = np.array([np.log(USUAL_SHAPE), 0, 0.5, 0.5])[:, None]
        extra, count = np.array([1, _NEXT_TO_NOTHING, 1, 1])[:, None], self._sum(1 + 0 * pull)
        mean = (self._sum(posterior.mean) + extra * usual) / (count + extra)
        scatter = self._sum((posterior.mean - mean) ** 2 + posterior.variance)
        among = (scatter + _GROUPS_OF_BELIEF * _AMONG_PARTS**2) / (count + _GROUPS_OF_BELIEF - 1)
        informed = self._sum(precision * among / (1 + precision * among))
        among *= 1 + 1 / np.maximum(informed, 1)  # The mean is uncertain too.

        types = self._among_types
        among_parts = np.maximum(among - types, _LEAST_SHARE * among)
        shared = self._of_siblings(precision / (1 + precision * types)) + _NEXT_TO_NOTHING
        siblings = Normal(self._of_siblings(pull / (1 + precision * types)) / shared, 1 / shared)
        part = siblings.times(Normal(mean, among_parts))

        has_siblings = self._of_siblings(1 + 0 * pull) > 0
        share = types / (types + part.variance)
        apart = share**2 * ((posterior.mean - part.mean) ** 2 + posterior.variance)
        scatter = self._sum(has_siblings * (apart + share * part.variance))
        self._among_types = (scatter + _GROUPS_OF_BELIEF * _AMONG_TYPES**2) / (
            self._sum(has_siblings) + _GROUPS_OF_BELIEF
        )
        return Normal(part.mean, part.variance + types), Normal(siblings.mean, 1 / shared + types)
