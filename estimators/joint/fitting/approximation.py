"""The normal approximation of the model at one state of the fit, and where it points."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy import special

from estimators.joint import priors
from estimators.joint.counts.grid import Grid
from estimators.joint.fitting.gaussian import Gaussian, Loadings, Sites, area_covariance
from estimators.joint.fitting.matrices import diagonals, transposed
from estimators.joint.fitting.scales import ScalePosterior, weigh_scales
from estimators.joint.terms.term_kinds import AreaTerm, Group, Terms
from estimators.parallel import matrices_by_area

_INCLUSION_SWEEPS = 20
_POSTERIOR_VARIANCE_SWEEPS = 6
_HIGHEST_POSTERIOR_VARIANCE = 1.0  # of a log variance: no more than its prior's near the centre


@dataclass(frozen=True, eq=False)
class State:
    """Everything that a pass of the fit updates. The first three are areas × observations.

    `mean` and `variance` are of the log means that the sites observe. `offset` is what the
    logarithm of a sum over ages has beyond its linear form.
    """

    mean: np.ndarray
    variance: np.ndarray
    offset: np.ndarray
    variances: np.ndarray  # in the order of `Terms.typical_sd`
    scales: np.ndarray  # areas × groups of area effects (12)
    log_spread: np.ndarray  # h of (13), for each area
    inclusion: np.ndarray  # each covariate's probability of mattering


@dataclass(frozen=True, eq=False)
class CellPosterior:
    """Each area's log rates, given the variances and scales. Matrices are by area."""

    shared_mean: np.ndarray  # G g
    area_mean: np.ndarray
    gain: np.ndarray  # cells × observations: how the area effects follow the sites
    area_covariance: np.ndarray  # given g
    shared_covariance: np.ndarray  # what the posterior variance of g adds

    @property
    def mean(self) -> np.ndarray:
        return self.shared_mean + self.area_mean

    def covariance(self) -> np.ndarray:
        return self.shared_covariance + self.area_covariance


def poisson_sites(grid: Grid, state: State) -> Sites:
    """The normal observations that stand in for the counts: equation (19).

    The cluster effect has a mean of 1, so its logarithm has a mean of −½ its variance.
    """
    cluster_variance = (grid.cluster_loadings**2).sum(axis=2)
    log_mean = state.offset + state.mean + (state.variance - cluster_variance) / 2
    precision = grid.expected * np.exp(log_mean)
    value = state.mean + grid.births / np.where(precision > 0, precision, 1) - 1
    return Sites(value, precision, grid.cluster_loadings)


class Approximation:
    """The normal model (20) at one `State`, and the updates (19) to (23) that follow from it."""

    def __init__(self, grid: Grid, terms: Terms, state: State) -> None:
        self.grid, self.terms, self.state = grid, terms, state
        self.variances = dict(zip(terms.typical_sd, state.variances, strict=True))
        self.to_observations = terms.to_observations(grid.shares)
        self.kernels = self.kernels_between(self.to_observations, self.to_observations)
        # Equation (10), averaged over whether each covariate matters.
        variance_share = state.inclusion + priors.IDLE_COVARIATE_SHARE * (1 - state.inclusion)
        fixed_variances = terms.fixed_variances * np.append(variance_share, 1)[terms.covariate]
        self.gaussian = Gaussian(
            poisson_sites(grid, state),
            Loadings(terms, self.to_observations, len(grid.births)),
            fixed_variances + state.variances @ terms.variance_multiples + 1e-12,
            state.scales,
            self.kernels,
        )

    def _kernel(self, term: AreaTerm, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        variance = self.variances[term.variance] if term.variance else 1
        return variance * (left @ term.kernel @ right.T)

    def kernels_between(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Each group's covariance at a scale of 1, between two selections of the positions."""
        kernels = np.zeros((len(Group), len(left), len(right)))
        for term in self.terms.independent:
            kernels[term.group] += self._kernel(term, left, right)
        return kernels

    def _learnt_area_terms(self) -> list[tuple[int, AreaTerm]]:
        """The area terms whose variance is learnt, each with the position of that variance."""
        order = list(self.terms.typical_sd)
        return [
            (order.index(term.variance), term) for term in self.terms.independent if term.variance
        ]

    def effects(self, loadings: Loadings) -> np.ndarray:
        """The mean of the effects that each learnt variance governs: areas × rows × variances."""
        gaussian, state = self.gaussian, self.state
        shares = state.variances[:, None] * self.terms.variance_multiples / gaussian.prior_variances
        effects = loadings.times((shares * gaussian.coefficients).T)
        for position, term in self._learnt_area_terms():
            kernel = self._kernel(term, self.to_observations, loadings.selection)
            effects[:, :, position] = state.scales[:, [term.group]] * gaussian.residual @ kernel
        return effects

    def cells(self) -> CellPosterior:
        """The posterior of each area's log rates under (20)."""
        gaussian, scales = self.gaussian, self.state.scales
        to_cells = self.terms.to_cells()
        cell_count, area_count = len(to_cells), len(scales)
        cell_site_kernels = self.kernels_between(to_cells, self.to_observations)
        cell_kernels = self.kernels_between(to_cells, to_cells)
        loadings = Loadings(self.terms, np.vstack([to_cells, self.to_observations]), area_count)
        coefficient_covariance = loadings.covariance(gaussian.covariance)
        gain = matrices_by_area(
            (area_count, *cell_site_kernels.shape[1:]),
            lambda areas: (
                area_covariance(scales[areas], cell_site_kernels) @ gaussian.precision[areas]
            ),
        )

        def given_coefficients(areas: slice) -> np.ndarray:
            explained = gain[areas] @ area_covariance(scales[areas], transposed(cell_site_kernels))
            return area_covariance(scales[areas], cell_kernels) - explained

        def from_coefficients(areas: slice) -> np.ndarray:
            """The area effects make up for part of an error in g, so less reaches the cells."""
            shared = coefficient_covariance(areas)
            net_of_gain = shared[:, :cell_count] - gain[areas] @ shared[:, cell_count:]
            with_cells, with_sites = net_of_gain[:, :, :cell_count], net_of_gain[:, :, cell_count:]
            return with_cells - with_sites @ transposed(gain[areas])

        return CellPosterior(
            shared_mean=loadings.times(gaussian.coefficients[:, None])[:, :cell_count, 0],
            area_mean=np.einsum(
                "ag,gac->ac", scales, gaussian.residual @ transposed(cell_site_kernels)
            ),
            gain=gain,
            area_covariance=matrices_by_area(
                (area_count, cell_count, cell_count), given_coefficients
            ),
            shared_covariance=matrices_by_area(
                (area_count, cell_count, cell_count), from_coefficients
            ),
        )

    def offset(self) -> np.ndarray:
        """The offset o of (19), which makes the posterior mean of a sum over ages exact."""
        grid = self.grid
        if not grid.sums_ages.any():
            return self.state.offset
        cells = self.cells()
        baseline = np.tile(grid.lattice.baseline, len(grid.years))
        covariance = cells.covariance()
        exact_mean = grid.observed_rates(baseline * np.exp(cells.mean + diagonals(covariance) / 2))
        linear_variance = np.vecdot(grid.shares @ covariance, grid.shares)
        linear_log_mean = cells.mean @ grid.shares.T + linear_variance / 2
        return np.where(
            grid.sums_ages, np.log(exact_mean / grid.observed_rates(baseline)) - linear_log_mean, 0
        )

    @cached_property
    def scale_posteriors(self) -> dict[Group, ScalePosterior]:
        """The posterior of the areas' scales (22), for each group that has any effect."""
        posteriors = {}
        for group, prior in self.terms.scale_priors.items():
            if self.kernels[group].any():
                possible_scales = prior.values
                if group == Group.LEVEL:
                    possible_scales = np.outer(np.exp(self.state.log_spread), prior.values)
                posteriors[group] = weigh_scales(
                    self.gaussian,
                    self.kernels[group],
                    self.state.scales[:, group],
                    possible_scales,
                    prior.probabilities,
                )
        return posteriors

    def _trace_matrices(self) -> np.ndarray:
        """For each group, the matrix whose product with a kernel has the trace term of (21).

        It is Σ scale × P over the areas, less what the uncertainty of the other groups' scales adds
        to the mean square of r.
        """
        scales = self.state.scales.copy()
        for group, posterior in self.scale_posteriors.items():
            scales[:, group] *= posterior.trace_factor
        matrices = np.tensordot(scales.T, self.gaussian.projection, 1)
        for group, other in permutations(Group, 2):
            if other_posterior := self.scale_posteriors.get(other):
                residual_sd = other_posterior.growth_sd * other_posterior.projected_effect
                matrices[group] -= residual_sd.T * self.state.scales[:, group] @ residual_sd
        return matrices

    @cached_property
    def log_likelihood_gradient_and_information(self) -> tuple[np.ndarray, np.ndarray]:
        """Equation (21), in the log variances. The information is the average information."""
        gaussian = self.gaussian
        effects = self.effects(gaussian.loadings)
        squares = np.vecmat(gaussian.residual, effects)
        prior_variances = gaussian.prior_variances
        traces = self.state.variances * (
            self.terms.variance_multiples
            @ ((1 - np.diag(gaussian.covariance) / prior_variances) / prior_variances)
        )
        matrices = self._trace_matrices()
        for position, term in self._learnt_area_terms():
            kernel = self._kernel(term, self.to_observations, self.to_observations)
            traces[position] = np.vdot(matrices[term.group], kernel)
            if posterior := self.scale_posteriors.get(term.group):
                squares[:, position] *= posterior.squares_factor
        return (squares.sum(axis=0) - traces) / 2, gaussian.projected_products(effects) / 2

    def log_posterior_gradient_and_information(self) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and information of the log variances' posterior: (21) with the prior (15).

        The prior's gradient is −k tanh(x/k), where x is the `departure` from its centre.

        The state's variances stand for their posterior means, which the likelihood is evaluated
        at. A logarithm with the posterior variance v is centred v/2 lower, so the prior is there.
        """
        gradient, data_information = self.log_likelihood_gradient_and_information
        log_variance_ratio = np.log(self.state.variances / self.terms.typical_variances)
        posterior_variance = np.zeros(len(gradient))
        for _ in range(_POSTERIOR_VARIANCE_SWEEPS):
            departure = log_variance_ratio - posterior_variance / 2 - priors.VARIANCE_CENTRE
            scaled_departure = np.abs(departure) / priors.VARIANCE_TAIL_SLOPE + 1e-9
            prior_precision = np.tanh(scaled_departure) / scaled_departure
            # On the log scale, a likelihood that falls with the variance is curved by that slope.
            information = data_information + np.diag(prior_precision + np.maximum(-gradient, 0))
            covariance = np.linalg.inv(information)
            posterior_variance = np.diag(covariance).clip(max=_HIGHEST_POSTERIOR_VARIANCE)
        return gradient - prior_precision * departure, information

    def _log_bayes_factor(self, covariate: int) -> float:
        """log Bₖ of (23): a covariate's coefficients against none, given all the others."""
        gaussian = self.gaussian
        block = np.flatnonzero(self.terms.covariate == covariate)
        precision = np.linalg.inv(gaussian.covariance[np.ix_(block, block)])
        prior_sd = np.sqrt(self.terms.fixed_variances[block])
        score = prior_sd * (precision @ gaussian.coefficients[block])
        data_precision = precision - np.diag(1 / gaussian.prior_variances[block])
        information = data_precision * np.outer(prior_sd, prior_sd) + np.eye(len(block))
        return (score @ np.linalg.solve(information, score) - np.linalg.slogdet(information)[1]) / 2

    def inclusion(self) -> np.ndarray:
        """Each covariate's probability of mattering (23), from its Bayes factor and the others'."""
        inclusion = self.state.inclusion
        count = len(inclusion)
        log_bayes_factors = np.array(
            [self._log_bayes_factor(covariate) for covariate in range(count)]
        )
        for _ in range(_INCLUSION_SWEEPS):
            others_included = inclusion.sum() - inclusion
            inclusion = special.expit(
                log_bayes_factors
                + np.log((others_included + 1) / (2 * count - 1 - others_included))
            )
        return inclusion
