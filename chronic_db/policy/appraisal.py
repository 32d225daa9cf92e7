"""Value for money, from each scenario's changes in cost and in health.

cost per health-adjusted year = change in cost / change in health
net benefit = threshold * change in health - change in cost
"""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import NORMAL_97_5
from chronic_db.evidence import Evidence
from chronic_db.policy.limits import Kind, Limits, as_draws, keeping_sign, policy_limits
from chronic_db.states import Arrays, Floats, ratio
from chronic_db.survey.intervals import t_quantiles

_HALVINGS = 50  # of a half circle, which finds a ratio's limit to the last digits of a double


@dataclass(frozen=True)
class Changes:
    """Changes from the baseline in the survey (...), and in its replicates (replicates, ...)."""

    evidence: Evidence
    subgroups: np.ndarray  # broadcasts to (...)
    cost: Floats
    health: Floats
    replicate_costs: Floats
    replicate_health: Floats

    def limits(self, for_health: Floats | float, for_cost: Floats | float) -> Limits:
        """Those of  for_health * health + for_cost * cost,  which is taken within each replicate."""
        estimate = for_health * self.health + for_cost * self.cost
        replicates = for_health * self.replicate_health + for_cost * self.replicate_costs
        return policy_limits(self.evidence, estimate, replicates, Kind("any", self.subgroups))

    def draws(self) -> tuple[Floats, Floats]:
        """Costs and health that can be read as a sample of what may be true.

        Sampling error alone is widened for the design's degrees of freedom, as its limits are.
        """
        design, widening = self.evidence.design, np.ones(())
        if not self.evidence.study.assumptions:
            widening = t_quantiles(design, self.cost.shape, self.subgroups) / NORMAL_97_5
        costs, health = (
            as_draws(design, own, own + widening * (replicates - own))
            for own, replicates in ((self.cost, self.replicate_costs), (self.health, self.replicate_health))
        )
        enough = design.has_enough(np.isfinite(costs).sum(axis=0))
        return np.where(enough, costs, np.nan), np.where(enough, health, np.nan)


def appraised(changes: Changes) -> Arrays:
    """The columns of the relation `appraisal`."""
    cost, health, threshold = changes.cost, changes.health, changes.evidence.study.economics.threshold
    drawn_costs, drawn_health = changes.draws()
    columns = {"cost_change": cost, "qaly_change": health}
    columns["cost_low"], columns["cost_high"] = keeping_sign(changes.limits(0, 1), cost, drawn_costs)
    columns["qaly_low"], columns["qaly_high"] = keeping_sign(changes.limits(1, 0), health, drawn_health)

    columns["cost_mean"], columns["qaly_mean"] = _mean(drawn_costs), _mean(drawn_health)

    differs = (health != 0) | (cost != 0)
    dominant = differs & (health >= 0) & (cost <= 0)
    dominated = differs & (health <= 0) & (cost >= 0)
    columns["dominance"] = np.select([dominant, dominated], ["dominant", "dominated"], "").astype(object)
    trades_off = differs & ~dominant & ~dominated
    for name, values in zip(("icer", "icer_low", "icer_high"), (ratio(cost, health), *_limits_of_ratio(changes))):
        columns[name] = np.where(trades_off, values, np.nan)

    if threshold is not None:
        columns["net_benefit"] = threshold * health - cost
        columns["net_benefit_low"], columns["net_benefit_high"] = changes.limits(threshold, -1)
        net_benefits = threshold * drawn_health - drawn_costs
        columns["net_benefit_mean"] = _mean(net_benefits)
        columns["chance_cost_effective"] = _mean(np.where(np.isnan(net_benefits), np.nan, net_benefits > 0))
    return columns


def _mean(draws: Floats) -> Floats:
    """Over the draws that did not fail. It is NaN if there are none."""
    count = np.isfinite(draws).sum(axis=0)
    return np.where(count > 0, ratio(np.nansum(draws, axis=0), count), np.nan)


def _limits_of_ratio(changes: Changes) -> Limits:
    """The thresholds at which a limit of the net benefit is zero, which are Fieller's limits if errors are normal.

    There are none unless the change in health is clearly not zero. A threshold is found by bisection on its angle in
    the cost-effectiveness plane, so that every one from minus to plus infinity is within reach.
    """
    of_health = changes.limits(1, 0)
    clear = (of_health.low > 0) | (of_health.high < 0)
    if not clear.any():
        return Limits(np.full(clear.shape, np.nan), np.full(clear.shape, np.nan))
    slope = np.abs(ratio(changes.cost, changes.health))  # puts the estimate at 45 degrees
    thresholds = []
    for end in range(2):
        below, above = np.full(clear.shape, -np.pi / 2), np.full(clear.shape, np.pi / 2)
        for _ in range(_HALVINGS):
            angle = (below + above) / 2
            net_benefit = changes.limits(slope * np.tan(angle), -1)[end]
            too_high = net_benefit * changes.health > 0
            below, above = np.where(too_high, below, angle), np.where(too_high, angle, above)
        thresholds.append(np.where(clear, slope * np.tan(angle), np.nan))
    return Limits(np.minimum(*thresholds), np.maximum(*thresholds))
