"""A condition that people seem to recover from, in a study that says nothing of it."""

import polars as pl
import pytest

from chronic_db.survey.signs_of_recovery import _clearly_below
from tests.support import RATIOS, people

pytestmark = pytest.mark.quick
CODES = ("may_recover", "falling_prevalence")


def warned(project, keys):
    found = project.check(RATIOS | keys)["findings"]
    return found.filter(pl.col("check").is_in(CODES)).select("check", "place").rows()


@pytest.mark.parametrize(
    ("keys", "suspect"),
    [
        ({"label": "Depression"}, True),
        ({"label": "Low back pain"}, True),
        ({"label": "Limited in daily activities"}, True),
        ({"definition": "Has had it in the past 12 months"}, True),
        ({"label": "Asthma", "definition": "Ever told by a doctor"}, False),
        ({"label": "Depression", "recovery": 0}, False),
        ({"label": "Depression", "recovery": 0.3}, False),
        ({}, False),
    ],
)
def test_a_name_or_wording_that_suggests_recovery_is_warned_of(project, keys, suspect):
    found = warned(project, {f"conditions.cancer.{key}": keys[key] for key in keys})
    assert found == ([("may_recover", "cancer")] if suspect else [])


@pytest.mark.parametrize(("per_year", "code"), [(0, "may_recover"), (-0.003, "falling_prevalence")])
def test_so_is_a_condition_that_does_not_pile_up_with_age(project, per_year, code):
    chance = 0.25 + per_year * (pl.col("age") - 20)
    project.survey(people(20_000).with_columns(cancer=(pl.col("id") % 997 < 997 * chance).cast(int)))
    assert warned(project, {}) == [(code, "cancer")]
    assert warned(project, {"conditions.cancer.recovery": 0}) == []


@pytest.mark.parametrize(("prevalence", "is_clear"), [(0.0918, True), (0.0920, False)])
def test_a_slow_rise_is_clear_from_three_standard_errors_below_the_multiple(prevalence, is_clear):
    """By hand, 1.5 * 0.1 - 3 * sqrt(0.15 / 1000 + 1.5**2 * 0.1 / 1000) = 0.0919."""
    old, young = {"prevalence": prevalence, "size": 1000}, {"prevalence": 0.1, "size": 1000}
    assert _clearly_below(old, 1.5, young) == is_clear
