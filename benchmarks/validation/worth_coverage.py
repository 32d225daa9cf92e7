"""How often the limits of a programme's gain and net benefit hold the truth, when its assumed numbers are skewed.

A study knows three numbers only within wide limits. Each made-up truth draws them from just those distributions, and
each survey is a random sample. Every pairing of a truth with a survey is one trial.
"""

from dataclasses import replace
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

import chronic_db
from benchmarks.parallel import each_seed
from benchmarks.validation import worth
from benchmarks.validation.continuous import THRESHOLD, World, forecast_keys

COVERAGE = {"value": 0.1, "low": 0.02, "high": 0.4}
WEIGHT = {"value": 0.12, "low": 0.04, "high": 0.3}
PRICE = {"value": 20, "low": 7, "high": 60}
CHANGE = {"condition": "a", "incidence": 0.5, "ages": [50, 69]}
FIRST_AGE, START, UNTIL = 40, 2020, 2029


def _drawn(limits: dict[str, float], deviate: float, is_share: bool) -> float:
    """Normal on the logit scale for a share and on the log scale otherwise, with each limit 1.96 from the value."""
    odds = {key: value / (1 - value) if is_share else value for key, value in limits.items()}
    drawn = odds["value"] * (odds["high" if deviate > 0 else "low"] / odds["value"]) ** (abs(deviate) / 1.96)
    return drawn / (1 + drawn) if is_share else drawn


def _truths(model: str, count: int) -> np.ndarray:
    """The gain in health and the net benefit, for a Latin hypercube of the three numbers. Shape (count, 2)."""
    random = np.random.default_rng(99)
    slices = [random.permutation(count) + random.random(count) for _ in range(3)]
    truths = []
    for coverage, weight, price in np.vectorize(NormalDist().inv_cdf)(np.transpose(slices) / count):
        world = World({"a": replace(worth.ALONE.illnesses["a"], disability_weight=_drawn(WEIGHT, weight, True))})
        change = CHANGE | {"coverage": _drawn(COVERAGE, coverage, True)}
        programme = {"annual_cost": _drawn(PRICE, price, False), "changes": [change]}
        if model == "stationary":
            gains = worth.true_lifetime_gains(world, FIRST_AGE, programme)
        else:
            gains = worth.true_forecast_gains(world, FIRST_AGE, START, UNTIL, {"p": programme})["p"]
        truths.append((gains["health"], THRESHOLD * gains["health"] - gains["cost"]))
    return np.array(truths)


def _limits(folder: Path, seed: int, model: str, size: int, replicates: int) -> tuple[float, ...]:
    keys = {"stationary.ages": [FIRST_AGE, 89]} if model == "stationary" else forecast_keys(FIRST_AGE, START, UNTIL)
    keys |= {"conditions.a.disability_weight": WEIGHT, "uncertainty.replicates": replicates, "uncertainty.seed": seed}
    keys["scenarios.p"] = {"annual_cost": PRICE, "changes": [CHANGE | {"coverage": COVERAGE}]}
    query = "select qaly_low, net_benefit_low, qaly_high, net_benefit_high from appraisal_total where scenario = 'p'"
    return chronic_db.query(worth.build(folder, worth.ALONE, keys, size, seed), query).row(0)


def coverage(folder: Path, model: str, size: int, surveys: int, truths: int, workers: int = 1) -> dict[str, Any]:
    """With the default 200 replicates."""
    limits = np.array(each_seed(_limits, folder, surveys, workers, model, size, 200))[:, None]
    true = _truths(model, truths)
    held = ((limits[..., :2] <= true) & (true <= limits[..., 2:])).mean(axis=(0, 1))
    return {"model": model, "people a wave": size, "gain in health": held[0], "net benefit": held[1]}
