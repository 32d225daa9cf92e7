"""Subgroups in publishers' own files."""

import pytest

import chronic_db
from benchmarks.validation import real_subgroups, us_policy
from tests.support import findings, value


@pytest.mark.measurement
def test_englands_fifths_live_as_long_by_their_ratios_as_by_their_own_deaths(real, tmp_path):
    rows = real_subgroups.england(tmp_path, real)
    assert len(rows) == 10
    assert [row["from ratios"] for row in rows] == pytest.approx([row["own table"] for row in rows], abs=0.2)


@pytest.mark.measurement
def test_canadas_provinces_build_and_a_step_in_one_is_named_with_advice_that_works(real, tmp_path):
    db = real_subgroups.provinces(tmp_path, real)
    assert value(db, "select count(distinct subgroup) from gap where reference = 'all'") == 12
    # The file has 102,770 men of 50 to 64 in Nova Scotia in 2007, of 3,267,450 in Canada.
    share = "select share from subgroup_share where subgroup = 'Nova Scotia' and sex = 'male' and age = 57"
    assert value(db, share) == pytest.approx(102_770 / 3_267_450, rel=0.01)
    # Nunavut's suppressed rows print 0 cases, and Nova Scotia's row for all ages has no children in it.
    assert value(db, "select count(*) from published_prevalence where prevalence = 0 or age < 20") == 0
    assert "in Newfoundland and Labrador in 2008," in findings(db, "possible_break")[0]["message"]
    db = real_subgroups.provinces(tmp_path, real, {"prevalence.0.where": "not (Area like 'Newf%' and Year < 2008)"})
    assert not findings(db, "possible_break")


@pytest.mark.measurement
def test_the_shipped_study_of_education_has_gaps_from_linked_deaths(real, tmp_path):
    db = real_subgroups.education(us_policy.gather_files(real, tmp_path), {"uncertainty.replicates": 0})
    assert value(db, "select string_agg(distinct mortality) from subgroup_setting") == "follow_up"
    query = "select subgroup, difference from gap where scenario = 'baseline' and sex = ? and measure = ?"
    for sex in ("male", "female"):
        for measure in ("years", "healthy_years"):
            gaps = dict(chronic_db.query(db, query, [sex, measure]).rows())
            assert -15 < gaps["No diploma"] < gaps["High school"] < -2
    together = "select subgroups / everybody from subgroup_sum where year = 2040 and measure = ?"
    assert [value(db, together, measure) for measure in ("persons", "deaths")] == pytest.approx([1, 1], abs=0.003)
    closed = "select min(change) from gap where subgroup = 'No diploma' and measure = 'healthy_years' and scenario = ?"
    assert value(db, closed, "by_need") > 3 * value(db, closed, "for_all") > 0
