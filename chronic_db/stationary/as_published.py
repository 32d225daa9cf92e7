"""Denton and Spencer's fit: each age group becomes the next, and RAS itself divides the deaths among the states."""

from chronic_db.states import Floats, ratio, superset_sums
from chronic_db.stationary.chains import Chains, empty_chains, fit_step, shows_no_onset


def fit_as_published(surveyed: Floats, alive: Floats, repair: bool) -> Chains:
    """Fit each step between age groups as Denton and Spencer do: by RAS, with death as one more column.

    RAS is iterative proportional fitting, and a column's factor is its pull. The rows are one group's prevalence. The
    columns are the next group's, times the life table's survival, and then the share who die. So

        P(dying from state i) = death's pull / (death's pull + the sum of pull over the states that contain i)

    `surveyed` (chains, surveyed groups, 2**n) is the survey's prevalence, and `alive` (chains, groups to 110) is the
    life table's people. With `repair`, a prevalence that no flows can reach is moved to the nearest that they can.
    """
    surveyed_groups = surveyed.shape[1]
    chains = empty_chains(alive, surveyed.shape[2])
    chains.prevalence[:, :surveyed_groups] = surveyed
    for group in range(alive.shape[1] - 1):
        prevalence = chains.prevalence[:, group]
        survival = alive[:, group + 1] / alive[:, group]
        if group + 1 >= surveyed_groups:  # in old age nobody falls ill, and every state shrinks with the life table
            chains.death[:, group] = 1 - survival[:, None]
            chains.prevalence[:, group + 1] = prevalence
            continue
        next_prevalence = chains.prevalence[:, group + 1]
        step = fit_step(prevalence, next_prevalence * survival[:, None], 1 - survival, repair)
        death_pull = step.death_pull[:, None]
        death = ratio(death_pull, superset_sums(step.pull) + death_pull)
        chains.death[:, group] = death
        chains.pull[:, group] = step.pull
        chains.moved[:, group + 1] = step.moved
        chains.unmet[:, group] = ~step.met
        chains.no_onset[:, group] = shows_no_onset(prevalence * (1 - death), next_prevalence)
        if repair:
            chains.prevalence[:, group + 1] += step.moved
    return chains
