"""Remake the reference hazard and odds ratios: python -m chronic_db.pipeline.references FOLDER_OF_NHANES_FILES"""

import csv
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.evidence import Evidence, gather
from chronic_db.formats.files import Inputs
from chronic_db.mortality.hazards import HazardRatios
from chronic_db.mortality.linked import LinkedDeaths, read_linked_deaths
from chronic_db.prevalence.observed import Observed
from chronic_db.prevalence.sample import read_samples
from chronic_db.prevalence.seen_pairs import seen_pairs
from chronic_db.prevalence.surfaces import Surfaces, fit_surfaces
from chronic_db.states import Floats
from chronic_db.store.connection import Row, new_connection
from chronic_db.store.workspace import Workspace
from chronic_db.study.load import load
from chronic_db.study.reference_ratios import FILE, ODDS_FILE, PREVALENCE_AGES
from chronic_db.study.request import read_request
from chronic_db.survey.design import Design

_WITHIN = 0.95  # of one condition's cases: if so many have another, it is a kind of that, and they have no odds ratio


def estimate(data: Path, replicates: int | None = None) -> tuple[list[Row], list[Row]]:
    """Estimate the built-in reference ratios from the NHANES files in the folder `data`.

    Give the rows of the file of hazard ratios of death, one for each condition, and those of the file of odds ratios,
    one for each pair. No model is run, so the study may have more conditions than a model takes.
    """
    request = read_request(FILE.with_name("nhanes.toml"), data)
    study = load(request)
    assert study.stationary
    # With no list of its own, the stationary model takes all the study's conditions.
    study.stationary.conditions = None
    study.uncertainty.replicates = replicates or study.uncertainty.replicates
    names = study.bit_order
    with tempfile.TemporaryDirectory() as folder, closing(new_connection()) as connection:
        workspace = Workspace(connection)
        evidence = gather(workspace, study, Inputs(request.path, data, Path(folder), downloadable=True))
        linked = read_linked_deaths(workspace, evidence, names, np.ones(len(names), bool))
        points, samples = read_samples(workspace, evidence, [])
    # Prevalence is fitted as a smooth function of age and time, to all the data and with no allowance for excess
    # deaths.
    excess = np.zeros((len(SEXES), OLDEST + 1, len(names)))
    surfaces = fit_surfaces(Observed(evidence, points, samples, excess, np.ones(len(points["point"]), bool)))
    return [_hazard_ratio(evidence, linked, surfaces, bit) for bit in range(len(names))], _odds_ratios(surfaces, linked)


def _line(design: Design, own: Floats, replicates: Floats) -> dict[str, float]:
    """Give a line's level and slope, with their standard errors and correlation from the replicates' lines.

    The line is a log ratio against age. `own` is the survey's level and slope, shaped (2,), and `replicates` has the
    same for each replicate, shaped (replicates, 2).
    """
    covariance = design.variance_factor * (replicates - own).T @ (replicates - own)
    errors = np.sqrt(np.diag(covariance))
    figures = {"level": own[0], "level_se": errors[0], "slope": own[1], "slope_se": errors[1]}
    return {
        key: round(float(value), 4)
        for key, value in (figures | {"correlation": covariance[0, 1] / errors.prod()}).items()
    }


def _hazard_ratio(evidence: Evidence, linked: LinkedDeaths, surfaces: Surfaces, bit: int) -> Row:
    """Give one condition's row: its hazard ratio adjusted only for age and sex, and its prevalence at some ages.

    `bit` is the condition's position in the study's order, `linked` has the respondents' deaths, and `surfaces` has
    smoothed prevalence. From the `youngest` age to the `oldest`, log ratio = level + slope * (age - 65) / 10.
    Prevalence is the mean of the two sexes' shares, in the middle of the survey's years.
    """
    name = evidence.study.bit_order[bit]
    fit = HazardRatios(evidence, [name], replace(linked, has=linked.has[:, [bit]], estimated=np.ones(1, bool)))
    # A replicate of None is the survey itself.
    fits = [fit.of(replicate) for replicate in (None, *range(evidence.design.replicates))]
    lines = np.array([[one.level[0], one.slope[0]] for one in fits])
    curves, when = surfaces.of(None)["all"], np.array([surfaces.terms.middle])
    prevalence = np.mean([curves.at(sex, np.array(PREVALENCE_AGES), when)[:, 0, bit] for sex in SEXES], axis=0)
    row = {"youngest": linked.youngest, "oldest": linked.oldest}
    row |= {f"prevalence_at_{age}": share for age, share in zip(PREVALENCE_AGES, prevalence)}
    rounded = {key: round(float(value), 4) for key, value in row.items()}
    return {"condition": name} | _line(evidence.design, lines[0], lines[1:]) | rounded


def _odds_ratios(surfaces: Surfaces, linked: LinkedDeaths) -> list[Row]:
    """Give a row for each pair of conditions, with the level and the slope in age of its log odds ratio.

    A pair is left out if nearly all the cases of one have the other, since the one is then a kind of the other.
    """
    design, names = surfaces.observed.evidence.design, surfaces.observed.evidence.study.bit_order
    # `has` is 1 or 0, shaped (cells, conditions), where a cell is one sex, age and combination of conditions. So `both`
    # has the person-years of those with both of a pair, and on its diagonal those of everybody with each condition.
    years = linked.sums.totals(linked.rows["years"], design.multipliers(None))
    both = (linked.has.T * years) @ linked.has
    pairs = [
        (one, other)
        for one, other in combinations(range(len(names)), 2)
        if both[one, other] < _WITHIN * min(both[one, one], both[other, other])
    ]
    seen = seen_pairs(surfaces, pairs)
    # The shape is (1 + replicates, pairs, 2), with the survey itself first.
    lines = np.array([seen.lines(design.multipliers(replicate)) for replicate in (None, *range(design.replicates))])
    return [
        {"condition": names[one], "other": names[other]} | _line(design, lines[0, number], lines[1:, number])
        for number, (one, other) in enumerate(pairs)
    ]


def main() -> None:
    """Estimate both files from the folder named on the command line, and write them in place."""
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for path, rows in zip((FILE, ODDS_FILE), estimate(Path(sys.argv[1]))):
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    main()
