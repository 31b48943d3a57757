"""A smooth stand-in for a score as a function of the settings, whose Sobol indices are exact.

It is a Gaussian process with an ANOVA kernel (Durrande, Ginsbourger, Roustant and Carraro, 2013):

    k(x, x') = Π_j (1 + θ_j k_j(x_j, x'_j))

Each k_j averages to zero along its axis. So the terms of the product are the parts of Sobol's
decomposition, and the variance of each part is a quadratic form in the process's weights.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastargo_kernels import Floats

# Normal priors, as (mean, sd), on the logs of each θ, each length and the noise's share.
_SIZE, _LENGTH, _NOISE = (-3.0, 3.0), (-1.0, 0.8), (np.log(1e-3), 4.0)
_SIZES, _LENGTHS, _NOISES = (-20.0, 4.0), (-3.5, 2.0), (-18.0, 2.0)  # Their bounds.
_MOST_STEPS = 60


class Dimension(NamedTuple):
    """A setting's axis: positions from 0 to 1, with the weights that average over it."""

    nodes: Floats
    weights: Floats
    is_ordered: bool  # If not, any two different positions are equally far apart.

    def kernel(self, first: Floats, second: Floats, length: float) -> Floats:
        """[2, first, second]: k_j, scaled to a mean variance of 1, and its slope in log length."""

        def plain(left: Floats, right: Floats) -> Floats:
            apart = left[:, None] - right
            squared = (apart if self.is_ordered else apart != 0) ** 2 / length**2
            near = np.exp(-squared / 2)
            return np.stack([near, near * squared])

        rows, columns, own = (
            plain(positions, self.nodes) @ self.weights for positions in (first, second, self.nodes)
        )
        mean = own @ self.weights
        centred = plain(first, second) - rows[..., None] - columns[:, None] + mean[:, None, None]
        centred /= 1 - mean[0]
        centred[1] += centred[0] * mean[1] / (1 - mean[0])
        return np.asarray(centred)


class Surrogate:
    """The kernel that best explains scores `y` [point] at positions `x` [point, setting].

    The scores must be centred and scaled.
    """

    def __init__(self, dimensions: Sequence[Dimension], x: Floats, y: Floats) -> None:
        from scipy.optimize import minimize  # Slow to import.

        self._dimensions, counts = dimensions, [len(dimensions), len(dimensions), 1]
        means, sds = np.repeat([_SIZE, _LENGTH, _NOISE], counts, axis=0).T

        def objective(logs: Floats) -> tuple[float, Floats]:
            self._take(logs)
            value, slope = self._misfit(x, y)
            return value + (((logs - means) / sds) ** 2).sum() / 2, slope + (logs - means) / sds**2

        bounds = np.repeat([_SIZES, _LENGTHS, _NOISES], counts, axis=0)
        # From one start alone, a wiggle can be mistaken for noise, or noise for a wiggle.
        starts = np.repeat([[-2.0, -0.7, -3.0], [-1.0, -1.6, -6.0]], counts, axis=1)
        options = {"maxiter": _MOST_STEPS, "ftol": 1e-5}
        fits = [
            minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
            for start in starts
        ]
        self._take(min(fits, key=lambda fit: fit.fun).x)

    def _take(self, logs: Floats) -> None:
        self._sizes, self._lengths = np.exp(logs[:-1]).reshape(2, -1)
        self._noise = np.exp(logs[-1])

    def _terms(self, first: Floats, second: Floats) -> list[Floats]:
        """θ_j k_j and its slope, for each setting."""
        return [
            self._sizes[j] * dimension.kernel(first[:, j], second[:, j], self._lengths[j])
            for j, dimension in enumerate(self._dimensions)
        ]

    def _kernel(self, first: Floats, second: Floats) -> Floats:
        product = np.ones((len(first), len(second)))
        for term, _ in self._terms(first, second):
            product *= 1 + term
        return product

    def _with_noise(self, kernel: Floats) -> Floats:
        """The noise is a share of the variance, with a floor that keeps the matrix invertible."""
        variance = self._noise * (np.prod(1 + self._sizes) - 1) + 1e-12 * kernel.max()
        return np.asarray(kernel + variance * np.eye(len(kernel)))

    def _misfit(self, x: Floats, y: Floats) -> tuple[float, Floats]:
        """Minus the log likelihood, at the best overall scale, and its slope in the logs."""
        terms = self._terms(x, x)
        factors = [1 + term for term, _ in terms]
        others = _without_each(factors)
        covariance = self._with_noise(others[0] * factors[0])
        inverse = np.linalg.inv(covariance)
        weights = inverse @ y
        pull = (inverse - len(y) * np.outer(weights, weights) / (y @ weights)) / 2
        slopes = np.array(
            [(term * (pull * rest)).sum((1, 2)) for term, rest in zip(terms, others, strict=True)]
        )
        whole, of_noise = np.prod(1 + self._sizes), np.trace(pull) * self._noise
        slopes[:, 0] += of_noise * whole * self._sizes / (1 + self._sizes)
        value = len(y) * np.log(y @ weights) + np.linalg.slogdet(covariance)[1]
        return value / 2, np.append(slopes.T, of_noise * (whole - 1))

    def weights(self, x: Floats, y: Floats) -> Floats:
        """The prediction at any position is its kernel with `x`, times these."""
        return np.asarray(np.linalg.solve(self._with_noise(self._kernel(x, x)), y))

    def predict(self, x: Floats, y: Floats, new: Floats) -> Floats:
        return np.asarray(self._kernel(new, x) @ self.weights(x, y))

    def plausible(
        self, x: Floats, y: Floats, wider: Floats, draws: int, rng: np.random.Generator
    ) -> Floats:
        """[position, draw]: the weights at `wider` of functions drawn from the posterior.

        `wider` begins with `x`, and goes on to fill the space between its points.
        """
        prior = self._with_noise(self._kernel(wider, wider))
        root, known = np.linalg.cholesky(prior), len(x)
        # With the known points first, the first innovations are fixed by y, and the others free.
        fixed = np.linalg.solve(root[:known, :known], y)
        scale = np.sqrt((fixed @ fixed) / rng.chisquare(known, draws))
        free = scale * rng.standard_normal((len(wider) - known, draws))
        innovations = np.vstack([np.repeat(fixed[:, None], draws, axis=1), free])
        return np.asarray(np.linalg.solve(root.T, innovations))

    def indices(self, x: Floats, weights: Floats) -> Floats:
        """[2, setting, function]: the first-order and total indices of functions.

        `weights` is [point, function]. With Γ_j = the mean along axis j of θ_j² k_j k_j', a set of
        settings owns the variance w' (Π_j Γ_j) w, in which the product is by elements.
        """
        squares = []
        for j, dimension in enumerate(self._dimensions):
            along = self._sizes[j] * dimension.kernel(x[:, j], dimension.nodes, self._lengths[j])[0]
            squares.append((along * dimension.weights) @ along.T)
        others = _without_each([1 + square for square in squares])
        whole = np.zeros_like(squares[0])
        for square in squares:  # Π (1 + Γ) - 1, without losing small terms to rounding.
            whole += square * (1 + whole)

        def variance(form: Floats) -> Floats:
            return np.asarray((weights * (form @ weights)).sum(axis=0))

        alone = [variance(square) for square in squares]
        in_all = [variance(square * rest) for square, rest in zip(squares, others, strict=True)]
        return np.asarray(np.clip(np.array([alone, in_all]) / variance(whole), 0, 1))


def _without_each(factors: Sequence[Floats]) -> list[Floats]:
    """For each factor, the product of all the others. A factor may be zero, so none is divided."""
    products, running = [], np.ones_like(factors[0])
    for factor in factors:
        products.append(running)
        running = running * factor
    running = np.ones_like(running)
    for index in reversed(range(len(factors))):
        products[index] = products[index] * running
        running = running * factors[index]
    return products
