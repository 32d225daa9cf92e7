"""Value for money, from each scenario's changes in cost and in health.

cost per health-adjusted year = change in cost / change in health
net benefit = threshold * change in health - change in cost
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from chronic_db.constants import NORMAL_97_5
from chronic_db.evidence import Evidence
from chronic_db.policy.limits import Kind, Limits, as_draws, keeping_sign, policy_limits
from chronic_db.states import Arrays, Floats, ratio
from chronic_db.survey.intervals import t_quantiles

_HALVINGS = 50  # Halving a half circle so many times finds a ratio's limit to the last digits of a double.


@dataclass(frozen=True)
class Changes:
    """Scenarios' changes in cost and health from the baseline: in the survey (...), and in its replicates.

    The replicates' arrays are shaped (replicates, ...).
    """

    evidence: Evidence
    subgroups: np.ndarray  # the name of each figure's subgroup; broadcasts to (...)
    cost: Floats
    health: Floats
    replicate_costs: Floats
    replicate_health: Floats

    def limits(self, for_health: Floats | float, for_cost: Floats | float) -> Limits:
        """Give the 95% limits of  for_health * health + for_cost * cost,  which is summed within each replicate."""
        estimate = for_health * self.health + for_cost * self.cost
        replicates = for_health * self.replicate_health + for_cost * self.replicate_costs
        return policy_limits(self.evidence, estimate, replicates, Kind("any", self.subgroups))

    def draws(self) -> tuple[Floats, Floats]:
        """Turn the replicates' costs and health into a sample of what may be true. It is NaN where too many failed.

        If the study assumes no numbers, the limits come from Student's t. The draws are then widened by t over the
        normal percentile, to agree with the limits.
        """
        design = self.evidence.design
        widening = np.ones(())
        if not self.evidence.study.assumptions:
            widening = t_quantiles(design, self.cost.shape, self.subgroups) / NORMAL_97_5

        def drawn(estimate: Floats, replicates: Floats) -> Floats:
            widened = estimate + widening * (replicates - estimate)
            return as_draws(design, estimate, widened)

        costs = drawn(self.cost, self.replicate_costs)
        health = drawn(self.health, self.replicate_health)
        enough = design.has_enough(np.isfinite(costs).sum(axis=0))
        return np.where(enough, costs, np.nan), np.where(enough, health, np.nan)


def appraised(changes: Changes) -> Arrays:
    """Work out the columns of the relation `appraisal`: the changes, their ratio and the net benefit, with limits.

    The ratio, `icer`, is given only where money is traded for health. A scenario that is no worse than the baseline in
    either is `dominant`, and one that is no better in either is `dominated`.
    """
    cost, health = changes.cost, changes.health
    drawn_costs, drawn_health = changes.draws()
    cost_limits = changes.limits(for_health=0, for_cost=1)
    health_limits = changes.limits(for_health=1, for_cost=0)
    columns = {"cost_change": cost, "qaly_change": health}
    # A limit stops at zero if neither the estimate nor any draw lies beyond it.
    columns["cost_low"], columns["cost_high"] = keeping_sign(cost_limits, cost, drawn_costs)
    columns["qaly_low"], columns["qaly_high"] = keeping_sign(health_limits, health, drawn_health)
    columns["cost_mean"] = _mean(drawn_costs)
    columns["qaly_mean"] = _mean(drawn_health)

    differs = (health != 0) | (cost != 0)
    dominant = differs & (health >= 0) & (cost <= 0)
    dominated = differs & (health <= 0) & (cost >= 0)
    columns["dominance"] = np.select([dominant, dominated], ["dominant", "dominated"], "").astype(object)
    trades_off = differs & ~dominant & ~dominated
    ratio_limits = _limits_of_ratio(changes)
    columns["icer"] = np.where(trades_off, ratio(cost, health), np.nan)
    columns["icer_low"] = np.where(trades_off, ratio_limits.low, np.nan)
    columns["icer_high"] = np.where(trades_off, ratio_limits.high, np.nan)

    threshold = changes.evidence.study.economics.threshold
    if threshold is not None:
        columns["net_benefit"] = threshold * health - cost
        columns["net_benefit_low"], columns["net_benefit_high"] = changes.limits(for_health=threshold, for_cost=-1)
        drawn_benefits = threshold * drawn_health - drawn_costs
        columns["net_benefit_mean"] = _mean(drawn_benefits)
        is_cost_effective = np.where(np.isnan(drawn_benefits), np.nan, drawn_benefits > 0)
        columns["chance_cost_effective"] = _mean(is_cost_effective)
    return columns


def _mean(draws: Floats) -> Floats:
    """Average the draws on the first axis, leaving out those that failed. The mean is NaN if they all did."""
    count = np.isfinite(draws).sum(axis=0)
    return np.where(count > 0, ratio(np.nansum(draws, axis=0), count), np.nan)


def _limits_of_ratio(changes: Changes) -> Limits:
    """Give the 95% limits of the cost per health-adjusted year. They are NaN unless health clearly changes.

    They are the two thresholds at which a limit of the net benefit is zero. With normal errors, those are Fieller's.
    """
    health_limits = changes.limits(for_health=1, for_cost=0)
    health_changes = (health_limits.low > 0) | (health_limits.high < 0)
    if not health_changes.any():
        return Limits(np.full(health_changes.shape, np.nan), np.full(health_changes.shape, np.nan))
    at_low_benefit = np.where(health_changes, _break_even_threshold(changes, "low"), np.nan)
    at_high_benefit = np.where(health_changes, _break_even_threshold(changes, "high"), np.nan)
    return Limits(np.minimum(at_low_benefit, at_high_benefit), np.maximum(at_low_benefit, at_high_benefit))


def _break_even_threshold(changes: Changes, end: Literal["low", "high"]) -> Floats:
    """Find the threshold at which the low or the high limit of the net benefit is zero.

    A threshold is the slope of a line in the cost-effectiveness plane. The search is by bisection on that line's angle,
    so that every threshold from minus to plus infinity is within reach.
    """
    scale = np.abs(ratio(changes.cost, changes.health))  # This puts the estimated ratio at 45 degrees.
    below = np.full(scale.shape, -np.pi / 2)
    above = np.full(scale.shape, np.pi / 2)
    for _ in range(_HALVINGS):
        angle = (below + above) / 2
        threshold = scale * np.tan(angle)
        limits = changes.limits(for_health=threshold, for_cost=-1)
        net_benefit = limits.low if end == "low" else limits.high
        # Net benefit rises with the threshold where health is gained, and falls with it where health is lost.
        too_high = net_benefit * changes.health > 0
        below = np.where(too_high, below, angle)
        above = np.where(too_high, angle, above)
    return threshold
