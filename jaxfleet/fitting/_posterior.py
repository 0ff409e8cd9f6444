"""The posterior of groups with few failures, by adaptive multiple importance sampling.

Each round lays a quasi-random cloud of points over what the rounds before have found, and scores
those of all groups in one batch. All points are then weighed as draws from the mixture of the
clouds. A new prior only weighs them anew, and there is no optimum that could be missing.

A cloud lies in the logarithms of the shape and of the cumulative hazard at one age, its pivot. In
those a likelihood is nearly normal, where in the scale it is a long, curved ridge.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfleet._core import TINY, Floats, Mask, cores, jitted, local_devices
from jaxfleet.fitting._layout import Layout
from jaxfleet.fitting._likelihood import Evidence, Parameter, log_likelihood
from jaxfleet.fitting._priors import Normal
from jaxfleet.life import LogLaw, Uncertainty

ROUNDS = 5
# The points of a round are as many as these sums allow. Fewer make the intervals rougher.
_FEWEST_POINTS, _MOST_POINTS, _POINTS_IN_ALL, _TERMS_IN_ALL = 128, 2048, 2**15, 2**23
_TERMS_AT_ONCE = 2**22
_FREEDOM = 5  # The clouds are Student's t, whose tails outlast those of any posterior here.
_WIDER = 1.2  # than the posterior, as a cloud's variance
_FEWEST_EFFECTIVE = 12  # A cloud is fitted to no fewer points in effect, by flattening the weights.
_FIRST_SPREAD, _FEWER_THAN_ONE = 1.5, 0.3  # of a log hazard; and in place of no failures
_LOG_SHAPES = np.log([0.05, 50])
_FAR_OUT = 5.0  # A log shape beyond those has no weight, and is kept from overflowing.
_FIGURES = 4
_PIVOTS = np.linspace(-4, 4, 17)  # The ages that are tried differ by these in log H.
_MOST_EXPONENT = 300


def _log_likelihood_alone(evidence: Evidence, points: jax.Array) -> jax.Array:
    return log_likelihood(evidence, points)[0]


_scores = jitted("some")(_log_likelihood_alone)


def _at_pivot(figures: Floats, log_pivot: Floats) -> Floats:
    """Points by group and figure, with the log cumulative hazard in place of the log scale."""
    points = figures.copy()
    points[:, 1] = np.exp(figures[:, 0]) * (log_pivot[:, None] - figures[:, 1])
    return points


class _Cloud(NamedTuple):
    """By group: its pivot, and the centre and the Cholesky factor of a t distribution."""

    log_pivot: Floats
    centre: Floats
    factor: Floats

    def figures(self, standard: Floats) -> Floats:
        """The points that some standard ones become, by group, figure and point."""
        points = self.centre[..., None] + self.factor @ standard
        points[:, 0] = points[:, 0].clip(-_FAR_OUT, _FAR_OUT)
        points[:, 1] = self.log_pivot[:, None] - points[:, 1] / np.exp(points[:, 0])
        return points

    def log_density(self, figures: Floats, used: Mask) -> Floats:
        """At such points, in the ``used`` figures and up to a constant."""
        offsets = _at_pivot(figures, self.log_pivot) - self.centre[..., None]
        terms = used[..., None] * np.log1p((np.linalg.inv(self.factor) @ offsets) ** 2 / _FREEDOM)
        log_size = (used * np.log(np.diagonal(self.factor, 0, 1, 2))).sum(1, keepdims=True)
        # A density in the log scale is the shape times that in the log hazard.
        return figures[:, 0] - (_FREEDOM + 1) / 2 * terms.sum(1) - log_size


def _standard_points(count: int) -> Floats:
    """By figure, independent t variates from a Kronecker sequence, which fills a cube evenly."""
    from scipy.special import stdtrit

    golden = 1.1673039782614187  # the root of x^5 = x + 1, for four dimensions
    steps = golden ** -np.arange(1.0, _FIGURES + 1)
    return stdtrit(_FREEDOM, ((0.5 + np.outer(steps, np.arange(1, count + 1))) % 1).clip(1e-6))


class Posterior:
    """Weighted points for each group of a layout.

    Attributes:
        figures: By group, figure and point, as priors have them.
        weights: By group and point. They add up to 1.
        used: By group and figure, whether the likelihood depends on it.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, groups = layout, len(layout.failures)
        self.used = np.vstack([np.ones((2, groups), bool), layout.occurs[:2]]).T
        allowed = min(_POINTS_IN_ALL / groups, _TERMS_IN_ALL / layout.terms)
        count = 2 ** int(np.log2(np.clip(allowed, _FEWEST_POINTS, _MOST_POINTS)))
        self._batch = 2 ** int(np.log2(np.clip(_TERMS_AT_ONCE / layout.terms, 1, count / 2)))
        self._standard = np.split(_standard_points(ROUNDS * count), ROUNDS, 1)
        self._clouds: list[_Cloud] = []
        self.figures = np.zeros((groups, _FIGURES, 0))
        self._log_likelihood = self._log_clouds = self.weights = np.zeros((groups, 0))
        with jax.enable_x64(False):
            # The gaps between planned work say nothing of a life.
            self._evidence = jax.device_put(layout.evidence._replace(gaps=None), local_devices()[0])

    def compile(self) -> None:
        """Have the kernel ready, so that the caller can do that beside other work."""
        self._scored(np.ones((len(Parameter), len(self.used), self._batch)))

    def _scored(self, points: Floats) -> Floats:
        def batch(draws: Floats) -> Any:
            with jax.enable_x64(False):
                return np.asarray(_scores(self._evidence, draws.astype(np.float32)), np.float64)

        with ThreadPoolExecutor(cores()) as pool:
            scores = np.hstack(
                [*pool.map(batch, np.split(points, points.shape[2] // self._batch, 2))]
            )
        return np.nan_to_num(scores, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    def _first_cloud(self, prior: Normal) -> _Cloud:
        """The first lies where the failures point, and the second where the prior does."""
        layout, shape = self.layout, np.exp(prior.mean[0])
        from_prior = bool(self._clouds) | (layout.exposure == 0)
        rate = np.maximum(layout.failures, _FEWER_THAN_ONE) / (layout.exposure + TINY)
        centre, spread = prior.mean.T.copy(), np.sqrt(prior.variance.T)
        centre[:, 1] = np.where(from_prior, 0, np.log(rate / shape))
        spread[:, 1] = np.where(from_prior, shape * spread[:, 1], _FIRST_SPREAD)
        log_pivot = np.where(from_prior, prior.mean[1], layout.log_unit)
        return _Cloud(log_pivot, centre, spread[:, :, None] * np.eye(_FIGURES))

    def _next_cloud(self) -> _Cloud:
        """Over the posterior so far, with the pivot at which the hazard is surest."""
        weights = self.weights
        for _ in range(8):
            few = 1 / (weights**2).sum(1, keepdims=True) < _FEWEST_EFFECTIVE
            weights = np.where(few, np.sqrt(weights), weights)
            weights /= weights.sum(1, keepdims=True)
        shape = np.exp(self.figures[:, 0])
        lever = weights * (shape - (weights * shape).sum(1, keepdims=True))
        log_pivot = (lever * shape * self.figures[:, 1]).sum(1) / ((lever * shape).sum(1) + TINY)
        points = _at_pivot(self.figures, log_pivot)
        centre = np.einsum("gp,gfp->gf", weights, points)
        offsets = points - centre[..., None]
        covariance = (offsets * weights[:, None]) @ offsets.mT + 1e-8 * np.eye(_FIGURES)
        both = self.used[:, :, None] & self.used[:, None, :]
        covariance = np.where(
            both, covariance * _WIDER * (_FREEDOM - 2) / _FREEDOM, np.eye(_FIGURES)
        )
        return _Cloud(log_pivot, centre, np.linalg.cholesky(covariance))

    def add_round(self, prior: Normal, planned_work: Floats) -> None:
        """Score one more cloud. ``planned_work`` has the two parameters of its law, by group."""
        cloud = self._first_cloud(prior) if len(self._clouds) < 2 else self._next_cloud()
        points = cloud.figures(self._standard[len(self._clouds)])
        log_shape, log_scale, *factors = points.swapaxes(0, 1)
        law = LogLaw.of(np.exp(log_shape), log_scale - self.layout.log_unit[:, None])
        fixed = np.broadcast_to(planned_work[..., None], (2, *log_shape.shape))
        scores = self._scored(np.array([*law, *np.clip(factors, 0, 1), *fixed]))
        scores[(log_shape < _LOG_SHAPES[0]) | (log_shape > _LOG_SHAPES[1])] = -np.inf

        earlier = [one.log_density(points, self.used) for one in self._clouds]
        of_earlier = np.logaddexp.reduce([np.full(scores.shape, -np.inf), *earlier])
        self._clouds.append(cloud)
        self.figures = np.concatenate([self.figures, points], 2)
        self._log_clouds = np.logaddexp(
            np.hstack([self._log_clouds, of_earlier]), cloud.log_density(self.figures, self.used)
        )
        self._log_likelihood = np.hstack([self._log_likelihood, scores])

    def weigh(self, prior: Normal) -> Normal:
        """Weigh the points by a prior, and return the posterior's moments."""
        offsets = self.figures - prior.mean.T[..., None]
        log_prior = -np.einsum("gf,gfp->gp", self.used / prior.variance.T, offsets**2) / 2
        log_weights = np.maximum(self._log_likelihood + log_prior - self._log_clouds, -1 / TINY)
        weights = np.exp(log_weights - log_weights.max(1, keepdims=True))
        self.weights = weights / weights.sum(1, keepdims=True)
        shift, square = (np.einsum("gp,gfp->fg", self.weights, x) for x in (offsets, offsets**2))
        moments = Normal(prior.mean + shift, np.maximum(square - shift**2, 1e-6))
        return moments.where(self.used.T, prior)

    def _mean(self, values: Floats) -> Floats:
        return (self.weights * values).sum(-1)

    def life(self) -> tuple[Floats, Floats, Uncertainty]:
        """The logarithms of a shape and a scale that stand for the posterior, and their errors.

        Lives that are drawn with those errors have the posterior's own mean and variance of the
        cumulative hazard, at the age where that is surest. A plan rests on those two.
        """
        log_shapes, log_scales = self.figures[:, 0], self.figures[:, 1]
        log_shape, shapes = self._mean(log_shapes), np.exp(log_shapes)
        shape_error = np.sqrt(self._mean((log_shapes - log_shape[:, None]) ** 2))

        def log_normal_at(log_age: Floats) -> list[Floats]:
            """That age, and the mean and variance of log H for a log-normal with those moments."""
            hazards = np.exp((shapes * (log_age[:, None] - log_scales)).clip(max=_MOST_EXPONENT))
            log_mean, log_square = np.log([self._mean(hazards), self._mean(hazards**2)])
            variance = np.nan_to_num(log_square - 2 * log_mean, nan=np.inf).clip(0)
            return [log_age, log_mean - variance / 2, variance]

        shape, centres = np.exp(log_shape), (self.layout.log_unit, self._mean(log_scales))
        tried = np.array([log_normal_at(at + step / shape) for at in centres for step in _PIVOTS])
        log_pivot, log_hazard, variance = tried[tried[:, 2].argmin(0), :, np.arange(len(shape))].T
        uncertainty = Uncertainty((log_hazard - 1) / shape, shape_error, np.sqrt(variance))
        return log_shape, log_pivot - log_hazard / shape, uncertainty

    def quantiles(self, shares: Floats) -> Floats:
        """By figure, group and share."""
        order = self.figures.argsort(2)
        values = np.take_along_axis(self.figures, order, 2)
        below = np.take_along_axis(self.weights[:, None], order, 2).cumsum(2)
        places = np.stack([(below < share).sum(2) for share in shares], 2)
        return np.take_along_axis(values, places.clip(max=order.shape[2] - 1), 2).swapaxes(0, 1)
