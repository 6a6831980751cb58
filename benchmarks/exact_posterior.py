"""The posterior of docs/statistician/model.md by an exact sampler, for test_exact_sampler.py.

The model is written from that page, whose sizes are in tests/estimators/joint/page.py, and imports
nothing of the product. Discrete unknowns are summed out. NumPyro is no requirement of the project,
so give it an environment of its own:

    python -m venv sampler && sampler/bin/pip install numpyro
    sampler/bin/python -m benchmarks.exact_posterior small zeros years sources

Each case takes a minute or two, and is written with its data to tests/estimators/joint/exact/.
"""

import json
import sys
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
    """Hands out the entries of one vector, and adds up their log prior."""

    def __init__(self, vector: Any) -> None:
        self.vector, self.used = vector, 0
        self.log_prior: Any = 0.0

    def take(self, *shape: int) -> Any:
        start, self.used = self.used, self.used + prod(shape)
        return self.vector[start : self.used].reshape(shape)

    def normal(self, *shape: int) -> Any:
        values = self.take(*shape)
        self.log_prior -= jnp.sum(values**2) / 2
        return values

    def learnt(self, typical: Any) -> Any:
        """Equation (15): a standard deviation for each typical one."""
        departure = self.take(*np.shape(typical))
        self.log_prior -= 0.7**2 * jnp.sum(jnp.logaddexp(departure / 0.7, -departure / 0.7))
        return np.array(typical) * jnp.exp((departure + page.VARIANCE_CENTRE) / 2)

    def sized(self, sizes: list[float], shapes: list[np.ndarray]) -> Any:
        """The shapes' columns, each shape with a learnt size."""
        of_column = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
        return self.learnt(sizes)[of_column, None] * np.vstack(shapes)

    def heavy_tailed(self, areas: int, columns: Any) -> Any:
        """Each area's √scale × z × `columns`, with the scale of (12) summed out.

        √scale × z is a direction, and a length whose square is scale × χ². Apart they mix better.
        """
        count = len(columns)
        direction, log_mean_square = self.normal(areas, count), self.take(areas, 1)
        relative = log_mean_square - np.log(SCALES)
        densities = count * (relative - jnp.exp(relative)) / 2
        self.log_prior += logsumexp(densities + np.log(SCALE_PROBABILITIES), axis=1).sum()
        mean_square = jnp.mean(direction**2, axis=1, keepdims=True)
        return direction * jnp.sqrt(jnp.exp(log_mean_square) / mean_square) @ columns


class Model:
    """A map, covariates and further sources are written for one year only."""

    def __init__(self, case: Case) -> None:
        self.case, self.rows = case, case["observations"]
        self.births, self.exposure, self.cluster_variance = (
            np.array([row[name] for row in self.rows], float).T
            for name in ("births", "exposure", "cluster_variance")
        )
        self.source, self.year, age = (
            np.array([row[name] for row in self.rows]) for name in ("source", "year", "age")
        )
        self.areas, self.years = len(self.births), self.year.max() + 1
        self.ages = 7 if age.any() else 1
        self.pattern = page.patterns(self.ages, self.years)
        by_age = np.ones((len(age), 1))
        if self.ages > 1:  # (3)
            by_age = np.where(age[:, None] == 0, 5, age[:, None] == AGES)
        in_year = np.eye(self.years)[self.year]
        self.measures = np.einsum("jt,ja->taj", in_year, by_age).reshape(-1, len(age))
        sample = by_age * (self.source == "sample")[:, None]
        self.crude = self.births.sum(axis=0) @ sample / (self.exposure.sum(axis=0) @ sample)
        self.women = self.exposure @ ((self.source == "sample") & (self.year == 0))
        if "neighbours" in case:
            self.links = np.zeros((self.areas, self.areas))
            self.links[*np.transpose(case["neighbours"])] = 1
            self.provinces = np.eye(max(case["provinces"]) + 1)[case["provinces"]]

    def learnt_columns(self, unknowns: Unknowns, sizes: dict[str, float]) -> Any:
        return unknowns.sized([*sizes.values()], [self.pattern[name] for name in sizes])

    def nation(self, unknowns: Unknowns) -> Any:
        """Equation (7)."""
        fixed = [(name, sd) for name, sd in page.NATION_FIXED.items() if name in self.pattern]
        columns: Any = np.vstack([sd * self.pattern[name] for name, sd in fixed])
        if self.years > 1:
            learnt = self.learnt_columns(unknowns, page.NATION)
            shocks = (
                unknowns.learnt([page.SHOCK] * self.years)[:, None] * self.pattern["level year"]
            )
            columns = jnp.vstack([columns, learnt, shocks])
        return unknowns.normal(len(columns)) @ columns

    def shared(self, unknowns: Unknowns) -> tuple[Any, np.ndarray]:
        """Equations (8) and (10), for each choice of the covariates that matter; and its prior."""
        if "neighbours" not in self.case:
            return jnp.zeros((1, self.areas, 1)), np.zeros(1)
        spatial, columns = 0, []
        for name, (of_covariates, of_province, share, sizes) in page.SHARED.items():
            if name in self.pattern:
                columns.append(of_covariates * self.pattern[name])
            if name in self.pattern and sizes:
                roots = np.array([page.map_root(self.links, reach, share) for reach in sizes])
                spectra = (roots**2).mean(axis=1)
                sd = jnp.sqrt(unknowns.learnt([*sizes.values()]) ** 2 @ spectra)
                amount = roots[0] / np.sqrt(spectra[0]) @ (sd * unknowns.normal(len(sd)))
                by_province = self.provinces @ unknowns.normal(self.provinces.shape[1])
                amount += unknowns.learnt(of_province) * by_province
                spatial += amount[:, None] * self.pattern[name]
        covariates = np.array(self.case["covariates"])
        sampled, count = covariates[self.women > 0], covariates.shape[1]
        covariates = (covariates - sampled.mean(axis=0)) / sampled.std(axis=0)
        slopes = unknowns.normal(count, len(np.vstack(columns))) @ np.vstack(columns)
        matters = np.array(list(product([0, 1], repeat=count)))
        shrunk = covariates * np.sqrt(matters + page.IDLE * (1 - matters))[:, None]
        kept = matters.sum(axis=1)
        return spatial + shrunk @ slopes, special.betaln(1 + kept, 2 * count - kept)

    def log_spread(self, unknowns: Unknowns, shared: Any) -> Any:
        """Equation (13), for each choice of covariates."""
        if "neighbours" not in self.case:
            return jnp.zeros((1, self.areas))
        level = shared @ (self.crude / self.crude.sum())
        level -= level.mean(axis=1, keepdims=True)
        level = (level / jnp.maximum(level.std(axis=1, keepdims=True), 0.07)).clip(-3, 3)
        regions = page.map_root(self.links, "regional", most=30)
        features = np.hstack([0.4 * self.provinces, 0.6 * regions])
        rest = 0.2 * level * unknowns.normal() + features @ unknowns.normal(features.shape[1])
        return 0.3 * level + rest - rest.mean(axis=1, keepdims=True)

    def levels(self, unknowns: Unknowns, log_spread: Any) -> tuple[Any, Any, Any]:
        """All of an area's level, the part hidden from a register, and the log prior by choice."""
        typical, unusual = page.LEVEL, page.UNUSUAL
        scales, probabilities = SCALES, SCALE_PROBABILITIES
        if self.ages == 1:
            typical, unusual = self.case["spread"], unusual * self.case["spread"] / 0.2
            scales = probabilities = np.ones(1)
        sd = unknowns.learnt(typical)
        # A change of variables, under which ordinary and unusual areas both mix well.
        unit = jnp.sqrt(sd**2 * jnp.exp(log_spread[-1]) + (typical / 16) ** 2)
        stretched = unknowns.take(self.areas)
        values = 2 * jnp.sinh(stretched / 2)
        unknowns.log_prior += jnp.log(jnp.cosh(stretched / 2)).sum()
        variances = sd**2 * jnp.exp(log_spread)[..., None] * np.repeat(scales, 2)
        variances += unusual**2 * np.tile(page.UNUSUAL_SCALES, len(scales))
        variances /= unit[:, None] ** 2
        densities = -(values[:, None] ** 2 / variances + jnp.log(variances)) / 2
        densities += np.log(np.outer(probabilities, page.UNUSUAL_PROBABILITIES).ravel())
        hidden: Any = np.zeros(self.areas)
        if "register" in self.source:  # (14), with the level's scale
            hidden = unknowns.take(self.areas)
            densities -= np.repeat(1 / scales, 2) * hidden[:, None] ** 2 / 2
            densities -= np.log(np.repeat(scales, 2)) / 2
            hidden *= unknowns.learnt(page.HIDDEN_LEVEL)
        levels = (unit * values + hidden)[:, None]
        return levels, hidden[:, None], logsumexp(densities, axis=2).sum(axis=1)

    def other_area_effects(self, unknowns: Unknowns) -> Any:
        """The rest of (11)."""
        if self.ages == 1:
            return 0
        effects = unknowns.heavy_tailed(self.areas, self.learnt_columns(unknowns, page.AGE_PATTERN))
        if self.years > 1:
            changing = self.learnt_columns(unknowns, page.CHANGING)
            effects += unknowns.heavy_tailed(self.areas, changing)
        by_age = (
            jnp.where(AGES < 40, unknowns.learnt(page.CHANCE), page.CHANCE) * page.CHANCE_BY_AGE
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
        learnt = unknowns.sized([sd for sd, _ in in_areas], [columns for _, columns in in_areas])
        return errors + unknowns.heavy_tailed(self.areas, learnt)

    def evaluate(self, unknowns: Unknowns) -> tuple[Any, Any]:
        """The log posterior and the rates (5), for each choice of covariates."""
        shared, log_choice = self.shared(unknowns)
        levels, hidden, log_levels = self.levels(unknowns, self.log_spread(unknowns, shared))
        log_rates = self.nation(unknowns) + shared + levels + self.other_area_effects(unknowns)
        rates = np.tile(self.crude, self.years) * jnp.exp(log_rates)
        log_observed = jnp.log(rates @ self.measures) + self.errors(unknowns)
        log_observed -= hidden * (self.source == "register")
        likelihood = self.births * log_observed - self.exposure * jnp.exp(log_observed)  # (2)
        return unknowns.log_prior + log_choice + log_levels + likelihood.sum(axis=(1, 2)), rates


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
    """Each as chains × draws × areas. The overall rate is the areas' plain mean."""
    has_ages = rates.shape[-1] > 1
    by_year = 5 * rates.sum(axis=-1) if has_ages else rates[..., 0]
    found = {"rate": by_year[..., -1], "overall": by_year[..., -1].mean(axis=2, keepdims=True)}
    if has_ages:
        found["teens"] = 1000 * rates[..., -1, 0]
    if by_year.shape[-1] > 1:
        found |= {"gap": by_year[..., 1], "change": by_year[..., -1] - by_year[..., 0]}
    return found


def summary(draws: np.ndarray) -> dict[str, np.ndarray]:
    """With Monte Carlo errors, from the spread between batches of successive draws."""
    whole = draws.reshape(CHAINS * DRAWS, -1)
    batches = whole.reshape(BATCHES, -1, whole.shape[1])
    found = {"sd": whole.std(axis=0), "estimate": whole.mean(axis=0)}
    found["estimate_error"] = batches.mean(axis=1).std(axis=0, ddof=1) / BATCHES**0.5
    for end, level in {"lower": 0.025, "upper": 0.975}.items():
        found[end] = np.quantile(whole, level, axis=0)
        found[f"{end}_error"] = np.quantile(batches, level, axis=1).std(axis=0) / BATCHES**0.5
    return found


def main(names: list[str]) -> None:
    numpyro.enable_x64()
    FOLDER.mkdir(exist_ok=True)
    for name in names:
        case = CASES[name]()
        rates, choices, checks = sample(Model(case))
        drawn = figures(rates)
        every = np.concatenate(list(drawn.values()), axis=2)
        ranks = stats.rankdata(every.reshape(CHAINS * DRAWS, -1), axis=0).reshape(every.shape)
        every = special.ndtri(ranks / (CHAINS * DRAWS + 1))  # Vehtari and others 2021
        checks["highest_r_hat"] = round(float(diagnostics.split_gelman_rubin(every).max()), 4)
        checks["lowest_effective_size"] = int(diagnostics.effective_sample_size(every).min())
        print(name, checks, flush=True)
        matters = np.array(list(product([0, 1], repeat=int(np.log2(len(choices))))))
        record = {
            "source": f"benchmarks/exact_posterior.py: NUTS of NumPyro {numpyro.__version__}, "
            f"{CHAINS} chains of {DRAWS} draws, on simulated data",
            "checks": checks,
            "case": case,
            "inclusion": (choices @ matters).round(3).tolist(),
        }
        for figure, draws in drawn.items():
            record[figure] = {
                key: [float(f"{value:.5g}") for value in values]
                for key, values in summary(draws).items()
            }
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
        (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
