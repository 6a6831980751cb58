"""The posterior of docs/statistician/model.md by an exact sampler, for the tests.

The model is written from that page, whose sizes are in tests/estimators/joint/page.py, and imports
nothing of the product. Discrete unknowns are summed out. NumPyro is no requirement of the project,
so give it an environment of its own:

    python -m venv sampler && sampler/bin/pip install numpyro
    sampler/bin/python -m benchmarks.exact_posterior small zeros years sources

Each case takes a minute or two, and is written with its data to tests/estimators/joint/exact/.
"""

import argparse
import json
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.scipy.special import logsumexp
from numpyro import diagnostics
from scipy import special, stats

from benchmarks.exact_cases import CASES, Case
from tests.estimators.joint import page
from tests.estimators.joint.page import AGES, SCALE_PROBABILITIES, SCALES

FOLDER = Path(__file__).parents[1] / "tests" / "estimators" / "joint" / "exact"
CHAINS, WARM_UP, DRAWS, BATCHES = 4, 400, 2000, 20


class Unknowns:
    """The sampler's one vector, handed out entry by entry, with the sum of their log priors."""

    def __init__(self, vector: Any) -> None:
        self.vector = vector
        self.used = 0
        self.log_prior: Any = 0.0

    def take(self, *shape: int) -> Any:
        start = self.used
        self.used += prod(shape)
        return self.vector[start : self.used].reshape(shape)

    def normal(self, *shape: int) -> Any:
        values = self.take(*shape)
        self.log_prior -= jnp.sum(values**2) / 2
        return values

    def learnt_sd(self, typical: Any) -> Any:
        """Equation (15): a standard deviation for each typical one."""
        departure = self.take(*np.shape(typical))
        self.log_prior -= 0.7**2 * jnp.sum(jnp.logaddexp(departure / 0.7, -departure / 0.7))
        return np.array(typical) * jnp.exp((departure + page.VARIANCE_CENTRE) / 2)

    def sized_columns(self, sizes: list[float], shapes: list[np.ndarray]) -> Any:
        """The shapes' columns, each shape with a learnt size."""
        shape_of_column = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
        return self.learnt_sd(sizes)[shape_of_column, None] * np.vstack(shapes)

    def heavy_tailed_effects(self, areas: int, columns: Any) -> Any:
        """Each area's √scale × z × `columns`, with the scale of (12) summed out.

        √scale × z is a direction, and a length whose square is scale × χ². Apart they mix better.
        """
        count = len(columns)
        direction = self.normal(areas, count)
        log_mean_square = self.take(areas, 1)
        log_ratio = log_mean_square - np.log(SCALES)
        densities = count * (log_ratio - jnp.exp(log_ratio)) / 2
        self.log_prior += logsumexp(densities + np.log(SCALE_PROBABILITIES), axis=1).sum()
        mean_square = jnp.mean(direction**2, axis=1, keepdims=True)
        return direction * jnp.sqrt(jnp.exp(log_mean_square) / mean_square) @ columns


class Model:
    """The log posterior of one case. A map, covariates and further sources need a single year."""

    def __init__(self, case: Case) -> None:
        self.case = case
        observations = case["observations"]
        self.births, self.exposure, self.cluster_variance = (
            np.array([row[name] for row in observations], float).T
            for name in ("births", "exposure", "cluster_variance")
        )
        self.source, self.year, age = (
            np.array([row[name] for row in observations]) for name in ("source", "year", "age")
        )
        self.areas = len(self.births)
        self.years = self.year.max() + 1
        self.ages = 7 if age.any() else 1
        self.pattern = page.patterns(self.ages, self.years)
        by_age = np.ones((len(age), 1))
        if self.ages > 1:  # (3)
            by_age = np.where(age[:, None] == 0, 5, age[:, None] == AGES)
        in_year = np.eye(self.years)[self.year]
        self.measures = np.einsum("jt,ja->taj", in_year, by_age).reshape(-1, len(age))
        sample_ages = np.where((self.source == "sample")[:, None], by_age, 0)
        sample_births = self.births.sum(axis=0) @ sample_ages
        self.crude_rates = sample_births / (self.exposure.sum(axis=0) @ sample_ages)
        self.women = self.exposure @ ((self.source == "sample") & (self.year == 0))
        if "neighbours" in case:
            self.links = np.zeros((self.areas, self.areas))
            self.links[*np.transpose(case["neighbours"])] = 1
            self.provinces = np.eye(max(case["provinces"]) + 1)[case["provinces"]]

    def learnt_columns(self, unknowns: Unknowns, sizes: dict[str, float]) -> Any:
        return unknowns.sized_columns([*sizes.values()], [self.pattern[name] for name in sizes])

    def nation(self, unknowns: Unknowns) -> Any:
        """Equation (7)."""
        fixed = [(name, sd) for name, sd in page.NATION_FIXED.items() if name in self.pattern]
        columns: Any = np.vstack([sd * self.pattern[name] for name, sd in fixed])
        if self.years > 1:
            learnt = self.learnt_columns(unknowns, page.NATION)
            shocks = (
                unknowns.learnt_sd([page.SHOCK] * self.years)[:, None] * self.pattern["level year"]
            )
            columns = jnp.vstack([columns, learnt, shocks])
        return unknowns.normal(len(columns)) @ columns

    def shared(self, unknowns: Unknowns) -> tuple[Any, np.ndarray]:
        """Equations (8) and (10), for each choice of the covariates that matter; and its prior."""
        if "neighbours" not in self.case:
            return jnp.zeros((1, self.areas, 1)), np.zeros(1)
        spatial, columns = 0, []
        for name, (covariate_size, province_size, share, spatial_sizes) in page.SHARED.items():
            if name in self.pattern:
                columns.append(covariate_size * self.pattern[name])
            if name in self.pattern and spatial_sizes:
                roots = np.array(
                    [page.map_root(self.links, reach, share) for reach in spatial_sizes]
                )
                spectra = (roots**2).mean(axis=1)
                sd = jnp.sqrt(unknowns.learnt_sd([*spatial_sizes.values()]) ** 2 @ spectra)
                amount = roots[0] / np.sqrt(spectra[0]) @ (sd * unknowns.normal(len(sd)))
                by_province = self.provinces @ unknowns.normal(self.provinces.shape[1])
                amount += unknowns.learnt_sd(province_size) * by_province
                spatial += amount[:, None] * self.pattern[name]
        covariates = np.array(self.case["covariates"])
        sampled = covariates[self.women > 0]
        count = covariates.shape[1]
        covariates = (covariates - sampled.mean(axis=0)) / sampled.std(axis=0)
        slopes = unknowns.normal(count, len(np.vstack(columns))) @ np.vstack(columns)
        matters = np.array(list(product([0, 1], repeat=count)))
        shrunk_covariates = covariates * np.sqrt(matters + page.IDLE * (1 - matters))[:, None]
        number_that_matter = matters.sum(axis=1)
        log_prior = special.betaln(1 + number_that_matter, 2 * count - number_that_matter)
        return spatial + shrunk_covariates @ slopes, log_prior

    def log_spread(self, unknowns: Unknowns, shared: Any) -> Any:
        """Equation (13), for each choice of covariates."""
        if "neighbours" not in self.case:
            return jnp.zeros((1, self.areas))
        level = shared @ (self.crude_rates / self.crude_rates.sum())
        level -= level.mean(axis=1, keepdims=True)
        level = (level / jnp.maximum(level.std(axis=1, keepdims=True), 0.07)).clip(-3, 3)
        regions = page.map_root(self.links, "regional", most=30)
        features = np.hstack([0.4 * self.provinces, 0.6 * regions])
        centred_terms = 0.2 * level * unknowns.normal() + features @ unknowns.normal(
            features.shape[1]
        )
        return 0.3 * level + centred_terms - centred_terms.mean(axis=1, keepdims=True)

    def levels(self, unknowns: Unknowns, log_spread: Any) -> tuple[Any, Any, Any]:
        """All of an area's level, the part hidden from a register, and the log prior by choice."""
        typical_sd, unusual_sd = page.LEVEL, page.UNUSUAL
        scales, probabilities = SCALES, SCALE_PROBABILITIES
        if self.ages == 1:
            typical_sd = self.case["spread"]
            unusual_sd *= typical_sd / 0.2
            scales = probabilities = np.ones(1)
        sd = unknowns.learnt_sd(typical_sd)
        # A change of variables, under which ordinary and unusual areas both mix well.
        unit = jnp.sqrt(sd**2 * jnp.exp(log_spread[-1]) + (typical_sd / 16) ** 2)
        stretched = unknowns.take(self.areas)
        values = 2 * jnp.sinh(stretched / 2)
        unknowns.log_prior += jnp.log(jnp.cosh(stretched / 2)).sum()
        variances = sd**2 * jnp.exp(log_spread)[..., None] * np.repeat(scales, 2)
        variances += unusual_sd**2 * np.tile(page.UNUSUAL_SCALES, len(scales))
        variances /= unit[:, None] ** 2
        densities = -(values[:, None] ** 2 / variances + jnp.log(variances)) / 2
        densities += np.log(np.outer(probabilities, page.UNUSUAL_PROBABILITIES).ravel())
        hidden_level: Any = np.zeros(self.areas)
        if "register" in self.source:  # (14), with the level's scale
            hidden_level = unknowns.take(self.areas)
            densities -= np.repeat(1 / scales, 2) * hidden_level[:, None] ** 2 / 2
            densities -= np.log(np.repeat(scales, 2)) / 2
            hidden_level *= unknowns.learnt_sd(page.HIDDEN_LEVEL)
        levels = (unit * values + hidden_level)[:, None]
        return levels, hidden_level[:, None], logsumexp(densities, axis=2).sum(axis=1)

    def other_area_effects(self, unknowns: Unknowns) -> Any:
        """The rest of (11)."""
        if self.ages == 1:
            return 0
        effects = unknowns.heavy_tailed_effects(
            self.areas, self.learnt_columns(unknowns, page.AGE_PATTERN)
        )
        if self.years > 1:
            changing = self.learnt_columns(unknowns, page.CHANGING)
            effects += unknowns.heavy_tailed_effects(self.areas, changing)
        by_age = (
            jnp.where(AGES < 40, unknowns.learnt_sd(page.CHANCE), page.CHANCE) * page.CHANCE_BY_AGE
        )
        median = np.median(self.women[self.women > 0])
        scale = (median / np.where(self.women > 0, self.women, median)).clip(0.1, 10)
        chance = unknowns.normal(self.areas, self.years * 7) * jnp.tile(by_age, self.years)
        return effects + np.sqrt(scale)[:, None] * chance

    def errors(self, unknowns: Unknowns) -> Any:
        """The cluster effects (4) and the sources' errors (14), as areas × observations."""
        errors = -self.cluster_variance / 2
        if self.cluster_variance.any():
            rounds = np.unique(self.year, return_inverse=True)[1]
            normals = unknowns.normal(self.areas, rounds.max() + 1)
            errors += np.sqrt(self.cluster_variance) * normals[:, rounds]
        if (self.source == "sample").all():
            return errors

        shares = self.measures / self.measures.sum(axis=0)
        everywhere, in_areas = (
            [
                (sd, self.pattern[name] @ shares * (self.source == source))
                for source in ("official", "register")
                for name, sd in table[source].items()
                if name in self.pattern
            ]
            for table in (page.SOURCE_EVERYWHERE, page.SOURCE_IN_AREAS)
        )
        columns = np.vstack([sd * columns for sd, columns in everywhere])
        errors += unknowns.normal(len(columns)) @ columns
        sizes, shapes = map(list, zip(*in_areas, strict=True))
        area_columns = unknowns.sized_columns(sizes, shapes)
        return errors + unknowns.heavy_tailed_effects(self.areas, area_columns)

    def evaluate(self, unknowns: Unknowns) -> tuple[Any, Any]:
        """The log posterior and the rates (5), for each choice of covariates."""
        shared, choice_log_prior = self.shared(unknowns)
        levels, hidden_level, level_log_prior = self.levels(
            unknowns, self.log_spread(unknowns, shared)
        )
        log_rates = self.nation(unknowns) + shared + levels + self.other_area_effects(unknowns)
        rates = np.tile(self.crude_rates, self.years) * jnp.exp(log_rates)
        log_observed = jnp.log(rates @ self.measures) + self.errors(unknowns)
        log_observed -= jnp.where(self.source == "register", hidden_level, 0)
        log_likelihood = self.births * log_observed - self.exposure * jnp.exp(log_observed)  # (2)
        log_prior = unknowns.log_prior + choice_log_prior + level_log_prior
        return log_prior + log_likelihood.sum(axis=(1, 2)), rates


def sample(model: Model) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
    """Rates as chains × draws × areas × years × ages, each choice's probability, and checks."""
    counter = Unknowns(np.zeros(10_000))
    jax.eval_shape(lambda: model.evaluate(counter))
    kernel = numpyro.infer.NUTS(
        potential_fn=lambda vector: -logsumexp(model.evaluate(Unknowns(vector))[0]),
        target_accept_prob=0.9,
        max_tree_depth=8,
    )

    def chain(key: Any) -> tuple[Any, Any]:
        run = numpyro.infer.MCMC(kernel, num_warmup=WARM_UP, num_samples=DRAWS, progress_bar=False)
        run.run(key, init_params=0.2 * jax.random.normal(key, (counter.used,)))
        return run.get_samples(), run.get_extra_fields()["diverging"]

    vectors, diverging = jax.lax.map(chain, jax.random.split(jax.random.key(0), CHAINS))
    evaluate = jax.jit(jax.vmap(lambda vector: model.evaluate(Unknowns(vector))))
    log_posterior, rates = map(np.asarray, evaluate(vectors.reshape(-1, counter.used)))
    choice = (log_posterior + np.random.default_rng(0).gumbel(size=log_posterior.shape)).argmax(1)
    rates = rates[np.arange(len(rates)), choice]
    return (
        rates.reshape(CHAINS, DRAWS, model.areas, model.years, model.ages),
        special.softmax(log_posterior, axis=1).mean(axis=0),
        {"unknowns": int(counter.used), "divergences": int(diverging.sum())},
    )


def figures(rates: np.ndarray) -> dict[str, np.ndarray]:
    """The compared figures, as chains × draws × areas. The overall rate is their plain mean."""
    has_ages = rates.shape[-1] > 1
    by_year = 5 * rates.sum(axis=-1) if has_ages else rates[..., 0]
    draws = {"rate": by_year[..., -1], "overall": by_year[..., -1].mean(axis=2, keepdims=True)}
    if has_ages:
        draws["teens"] = 1000 * rates[..., -1, 0]
    if by_year.shape[-1] > 1:
        draws |= {"gap": by_year[..., 1], "change": by_year[..., -1] - by_year[..., 0]}
    return draws


def summary(draws: np.ndarray) -> dict[str, np.ndarray]:
    """A figure's mean and interval, with Monte Carlo errors from batches of successive draws."""
    pooled = draws.reshape(CHAINS * DRAWS, -1)
    batches = pooled.reshape(BATCHES, -1, pooled.shape[1])
    statistics = {"sd": pooled.std(axis=0), "estimate": pooled.mean(axis=0)}
    statistics["estimate_error"] = batches.mean(axis=1).std(axis=0, ddof=1) / BATCHES**0.5
    for end, level in {"lower": 0.025, "upper": 0.975}.items():
        statistics[end] = np.quantile(pooled, level, axis=0)
        statistics[f"{end}_error"] = np.quantile(batches, level, axis=1).std(axis=0) / BATCHES**0.5
    return statistics


def convergence(draws_by_figure: dict[str, np.ndarray]) -> dict[str, float]:
    """The worst R-hat and effective size, on normal scores of ranks (Vehtari and others 2021)."""
    draws = np.concatenate(list(draws_by_figure.values()), axis=2)
    ranks = stats.rankdata(draws.reshape(CHAINS * DRAWS, -1), axis=0).reshape(draws.shape)
    normal_scores = special.ndtri(ranks / (CHAINS * DRAWS + 1))
    return {
        "highest_r_hat": round(float(diagnostics.split_gelman_rubin(normal_scores).max()), 4),
        "lowest_effective_size": int(diagnostics.effective_sample_size(normal_scores).min()),
    }


def write_posterior(name: str) -> None:
    """Sample the named case, and write its data and its posterior as JSON."""
    case = CASES[name]()
    rates, choice_probabilities, checks = sample(Model(case))
    draws_by_figure = figures(rates)
    checks |= convergence(draws_by_figure)
    print(name, checks, flush=True)
    covariate_count = int(np.log2(len(choice_probabilities)))
    matters = np.array(list(product([0, 1], repeat=covariate_count)))
    record = {
        "source": f"benchmarks/exact_posterior.py: NUTS of NumPyro {numpyro.__version__}, "
        f"{CHAINS} chains of {DRAWS} draws, on simulated data",
        "checks": checks,
        "case": case,
        "inclusion": (choice_probabilities @ matters).round(3).tolist(),
    }
    for figure, draws in draws_by_figure.items():
        record[figure] = {
            key: [float(f"{value:.5g}") for value in values]
            for key, values in summary(draws).items()
        }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    names = parser.parse_args().cases
    numpyro.enable_x64()
    FOLDER.mkdir(exist_ok=True)
    for name in names:
        write_posterior(name)


if __name__ == "__main__":
    main()
