"""Denton and Spencer's fit: each age group becomes the next, and RAS itself divides the deaths among the states."""

from chronic_db.states import Floats, ratio, superset_sums
from chronic_db.stationary.chains import Chains, empty_chains, fit_step, shows_no_onset


def fit_as_published(surveyed: Floats, alive: Floats, repair: bool) -> Chains:
    """From prevalence (chains, surveyed groups, 2**n) and people alive (chains, groups)."""
    chains = empty_chains(alive, surveyed.shape[2])
    chains.prevalence[:, : surveyed.shape[1]] = surveyed
    for group in range(alive.shape[1] - 1):
        here, following = chains.prevalence[:, group], chains.prevalence[:, group + 1]
        survival = alive[:, group + 1] / alive[:, group]
        if group + 1 >= surveyed.shape[1]:  # old age: no onset, and every state shrinks with the life table
            chains.death[:, group] = 1 - survival[:, None]
            following[:] = here
            continue
        step = fit_step(here, following * survival[:, None], 1 - survival, repair)
        to_death = step.death_pull[:, None]
        chains.death[:, group] = ratio(to_death, superset_sums(step.pull) + to_death)
        chains.pull[:, group] = step.pull
        chains.moved[:, group + 1] = step.moved
        chains.unmet[:, group] = ~step.met
        chains.no_onset[:, group] = shows_no_onset(here * (1 - chains.death[:, group]), following)
        if repair:
            following += step.moved
    return chains
