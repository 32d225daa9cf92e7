"""The tables of prevalence as the surface sees them. A row is a point like any other, with an effective count."""

from dataclasses import dataclass

import numpy as np

from chronic_db.evidence import Evidence
from chronic_db.prevalence_tables.coverage import sexes_of
from chronic_db.states import Arrays, Flags, Floats, Ints

_NOMINAL_PEOPLE = 1e5  # in a row of unknown size, until the scatter of the rows shows how exact they are
_RAREST = 1e-9
_AMOUNTS = ("prevalence", "people", "rounding")


@dataclass(frozen=True)
class TableSample:
    """A part is a row and a sex: a row for both sexes has two, each with half of its people. Shapes (parts,)."""

    row: Ints  # its place in Evidence.tables
    draw: Ints  # the row whose draw it takes. A model's estimates err together, so they all take their first row's.
    point: Ints
    bit: Ints
    subgroup: np.ndarray
    prevalence: Floats
    people: Floats
    error: Floats  # the standard error of its row, or 0 if that is not drawn

    def counts(self, subgroup: str, draws: Floats, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        """People and cases (points, n), with each row moved by its draw of a standard normal deviate."""
        people, cases = np.zeros((2, *shape))
        own = self.people * (self.subgroup == subgroup)
        np.add.at(people, (self.point, self.bit), own)
        np.add.at(cases, (self.point, self.bit), own * (self.prevalence + self.error * draws[self.draw]))
        return people, cases


def table_points(evidence: Evidence, first_point: int) -> tuple[Arrays, TableSample]:
    """Rows like those of `surface_point`, numbered on from `first_point`. Each year of a table is a wave."""
    study, rows = evidence.study, evidence.tables
    waves: dict[tuple[int, float | None], int] = {}
    points: dict[tuple[int, bool, int, int], int] = {}
    about, parts = [], []
    for number, row in enumerate(rows):
        wave = waves.setdefault((row["table_id"], row["year"]), len(study.survey) + len(waves))
        for sex in (sex for sex in sexes_of(row) if sex in evidence.sexes):
            key = wave, sex == "female", row["age"], row["last_age"]
            if key not in points:
                points[key] = first_point + len(points)
                about.append((points[key], *key, row["year"] if study.wave_times else 0))
            parts.append((number, points[key], study.bit_order.index(row["condition"])))
    columns = np.array(about, float).reshape(-1, 6).T
    found = dict(zip(("point", "wave_id", "female", "age", "last_age"), columns.astype(int)))
    found |= {"female": found["female"] > 0, "year": columns[-1], "weight": np.zeros(len(about))}

    row, point, bit = np.array(parts, int).reshape(-1, 3).T
    prevalence, people, rounding = (np.array([one[key] for one in rows], float) for key in _AMOUNTS)
    people, error = _with_rounding(prevalence, people, rounding)
    drawn: Flags = np.array([evidence.is_drawn(one) for one in rows], bool)
    subgroup = np.array([one["subgroup"] for one in rows], object)
    each = people[row] / np.bincount(row)[row]
    firsts: dict[tuple[int, str], int] = {}
    draw = np.array(
        [
            firsts.setdefault((one["table_id"], one["condition"]), number) if one["modelled"] else number
            for number, one in enumerate(rows)
        ],
        int,
    )
    return found, TableSample(row, draw[row], point, bit, subgroup[row], prevalence[row], each, (error * drawn)[row])


def _with_rounding(prevalence: Floats, people: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    """The effective count and the standard error. Rounding to a step d adds a variance of d**2 / 12.

    A row with no cases is taken to have half a case, or half a step, for this purpose.
    """
    people = np.nan_to_num(people, nan=_NOMINAL_PEOPLE)
    least = np.clip(np.maximum(0.5 / (people + 1), rounding / 2), _RAREST, 0.5)
    share = np.clip(prevalence, least, 1 - least)
    variance = share * (1 - share) / people + rounding**2 / 12
    return share * (1 - share) / variance, np.sqrt(variance)
