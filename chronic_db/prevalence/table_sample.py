"""The tables of prevalence as the surface sees them. A row is a point like any other, with an effective count."""

from dataclasses import dataclass

import numpy as np

from chronic_db.evidence import Evidence
from chronic_db.prevalence_tables.coverage import sexes_of
from chronic_db.states import Arrays, Floats, Ints
from chronic_db.store.connection import Row

_NOMINAL_PEOPLE = 1e5  # in a row of unknown size, until the scatter of the rows shows how exact they are
_RAREST = 1e-9  # for its variance, no row's prevalence is taken as nearer than this to 0 or 1

_PointKey = tuple[int, bool, int, int]  # a wave, whether female, a first age and a last age


@dataclass(frozen=True)
class TableSample:
    """The rows of all the published tables, cut into parts. Shapes (parts,).

    A part is a row and a sex. So a row for both sexes has two parts, each with half of its people.
    """

    row: Ints  # its place in Evidence.tables
    draw: Ints  # the row whose random draw it takes
    point: Ints
    bit: Ints
    subgroup: np.ndarray
    prevalence: Floats
    people: Floats  # its effective count
    error: Floats  # the standard error of its row, or 0 if that is not drawn

    def counts(self, subgroup: str, draws: Floats, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        """Give one subgroup's people and cases at each point, for each condition. Both have the `shape` (points, n).

        `draws` has a normal deviate for each row, which moves its prevalence by so many standard errors.
        """
        in_subgroup = self.people * (self.subgroup == subgroup)
        prevalence = self.prevalence + self.error * draws[self.draw]
        people, cases = np.zeros(shape), np.zeros(shape)
        np.add.at(people, (self.point, self.bit), in_subgroup)
        np.add.at(cases, (self.point, self.bit), in_subgroup * prevalence)
        return people, cases


def table_points(evidence: Evidence, first_point: int) -> tuple[Arrays, TableSample]:
    """Turn the rows of the published tables into points, and give the sample at those points.

    The points have columns like those of the relation `surface_point`, and are numbered on from `first_point`. Each
    year of a table is a wave, numbered on from the survey's waves.

    A point is one wave, sex and band of ages. A part is one sex of one row, so a row for both sexes has two.
    """
    study = evidence.study
    waves: dict[tuple[int, float | None], int] = {}  # by table and year
    point_numbers: dict[_PointKey, int] = {}
    years = []  # of the points
    parts = []
    for number, row in enumerate(evidence.tables):
        wave = waves.setdefault((row["table_id"], row["year"]), len(study.survey) + len(waves))
        for sex in sexes_of(row):
            if sex not in evidence.sexes:
                continue
            key = (wave, sex == "female", row["age"], row["last_age"])
            if key not in point_numbers:
                point_numbers[key] = first_point + len(point_numbers)
                years.append(row["year"] if study.wave_times else 0)
            parts.append((number, point_numbers[key], study.bit_order.index(row["condition"])))

    wave_id, female, age, last_age = np.array(list(point_numbers), int).reshape(-1, 4).T
    points = {
        "point": np.array(list(point_numbers.values()), int),
        "wave_id": wave_id,
        "female": female.astype(bool),
        "age": age,
        "last_age": last_age,
        "year": np.array(years, float),
        "weight": np.zeros(len(years)),
    }
    row_of_part, point_of_part, bit_of_part = np.array(parts, int).reshape(-1, 3).T
    return points, _table_sample(evidence, row_of_part, point_of_part, bit_of_part)


def _table_sample(evidence: Evidence, row_of_part: Ints, point: Ints, bit: Ints) -> TableSample:
    """Give each part the figures of its row. The row's people are divided equally among its parts.

    A part is one sex of one row of a published table, and the three arrays have an entry for each. A row whose sampling
    error is unknown, or that is from a register, gets an error of 0, so that replicates leave it as it is.
    """
    rows = evidence.tables
    prevalence = np.array([row["prevalence"] for row in rows], float)
    sample_size = np.array([row["people"] for row in rows], float)
    rounding = np.array([row["rounding"] for row in rows], float)
    subgroup = np.array([row["subgroup"] for row in rows], object)
    is_drawn = np.array([evidence.is_drawn(row) for row in rows], bool)
    people, error = _effective_size_and_error(prevalence, sample_size, rounding)
    parts_in_row = np.bincount(row_of_part)
    return TableSample(
        row=row_of_part,
        draw=_rows_to_draw(rows)[row_of_part],
        point=point,
        bit=bit,
        subgroup=subgroup[row_of_part],
        prevalence=prevalence[row_of_part],
        people=people[row_of_part] / parts_in_row[row_of_part],
        error=(error * is_drawn)[row_of_part],
    )


def _rows_to_draw(rows: list[Row]) -> Ints:
    """Say whose random draw each row takes, which is usually its own.

    A model's estimates err together. So the modelled rows of one table and condition all take the first one's draw.
    """
    draws = np.arange(len(rows))
    first_modelled: dict[tuple[int, str], int] = {}
    for number, row in enumerate(rows):
        if row["modelled"]:
            draws[number] = first_modelled.setdefault((row["table_id"], row["condition"]), number)
    return draws


def _effective_size_and_error(prevalence: Floats, people: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    """Give each row's effective count and standard error, allowing for its prevalence p being rounded to a step.

        variance = p * (1 - p) / people + rounding**2 / 12
        effective count = p * (1 - p) / variance

    A row with no cases is taken to have half a case, or half a step, for this purpose.
    """
    people = np.nan_to_num(people, nan=_NOMINAL_PEOPLE)
    half_a_case = 0.5 / (people + 1)
    least = np.clip(np.maximum(half_a_case, rounding / 2), _RAREST, 0.5)
    share = np.clip(prevalence, least, 1 - least)
    variance_of_one_person = share * (1 - share)
    variance = variance_of_one_person / people + rounding**2 / 12
    return variance_of_one_person / variance, np.sqrt(variance)
