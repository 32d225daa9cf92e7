"""Results are checked for sense, and a warning that undermines them stands above them."""

import subprocess
import tomllib

import numpy as np
import polars as pl
import pytest

import chronic_db
from chronic_db.paths import DATA
from tests.support import COMMAND, RATIOS, people


def warned(found):
    return dict(found["findings"].filter(severity="warning").select("check", "message").rows())


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({"conditions.cancer": {"yes": "cancer = 0", "no": "cancer = 1"}}, "implausible_prevalence", "hard to believe"),
        ({"conditions.diabetes": {"yes": "id % 2 = 0", "no": "id % 2 = 1"}}, "implausible_prevalence", "over 30%"),
        ({"conditions.gout": {"yes": "id % 40 > 0", "no": "id % 40 = 0"}}, "implausible_prevalence", "At every age"),
        (
            {"conditions.gout": {"yes": "answer = 1", "no": "answer = 2"}},
            "implausible_prevalence",
            "[answer = 3]",
        ),
        ({"columns": {"sex": "sex", "age": "age"}}, "unweighted", 'weight = "1"'),
        ({"life_table.sexes": {"male": "female", "female": "male"}}, "sexes_swapped", "men outlive women"),
        ({"life_table.derive.sex": "if(sex = 'male', 'F', 'M')"}, "sexes_swapped", "men outlive women"),
    ],
)
def test_what_cannot_be_believed_is_a_warning(project, keys, code, words):
    project.survey(people().with_columns(answer=(pl.col("id") % 9 + 1).clip(1, 3)))
    assert code not in warned(project.check({"columns.weight": "1"}))
    assert words in warned(project.check(keys))[code]


def test_no_real_prevalence_is_called_implausible(real):
    common = list(tomllib.loads((DATA / "hazard_ratios" / "nhanes.toml").read_text())["conditions"])[:9]
    found = chronic_db.check(
        DATA / "hazard_ratios" / "nhanes.toml",
        real / "nhanes",
        set={"life_table": {"files": "?ltper_1x1.txt", "year": 2005}, "stationary.conditions": common},
    )
    assert len(found["prevalence"]) >= 8
    assert not {"implausible_prevalence", "sexes_swapped"} & set(warned(found))


def test_a_grave_warning_stands_above_the_headlines(project):
    project.edit('weight = "weight"\n', "")
    printed = subprocess.run(
        [*COMMAND, "build", project.study], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ).stdout
    before, _, after = printed.partition("Made-up test data\n")
    assert before.endswith("[unweighted]\n")
    assert after.startswith("Do not quote these figures")
    page = project.study.with_suffix(".html").read_text()
    assert page.index("The study names no weight") < page.index("Years of life and of health")
    assert "respondents, unweighted," in page
    assert 'accept = ["unweighted"]' in after
    assert 'accept = ["unweighted"]' in page


def test_check_shows_the_population_and_the_deaths(waves):
    found = chronic_db.check(DATA / "synthetic" / "synthetic.toml", waves)
    counts = pl.read_csv(waves / "population.csv").filter(sex="female", year=found["population"]["year"].max())
    shown = found["population"].row(-1, named=True)
    assert shown["persons"] == pytest.approx(counts[:, -1].sum(), abs=1)
    assert shown["aged_65_and_over"] == pytest.approx(counts.filter(pl.col("age") >= 65)[:, -1].sum(), abs=1)
    recorded = pl.read_csv(waves / "deaths.csv").filter(sex="male")
    assert found["deaths"].filter(sex="male")["deaths"][-1] == pytest.approx(recorded["deaths"].sum(), abs=1)


def recalling(first_age, answer):
    """Cells of people whose onset is 2% a year from 30, and who die no sooner. `answer` codes an age at onset."""
    rows = []
    for sex in ("male", "female"):
        for age in range(first_age, 90):
            free = np.exp(-0.02 * np.maximum(np.append(np.arange(age + 1), age + 0.5) - 30, 0))
            rows.append((sex, age, 0, None, 1e4 * free[-1]))
            rows += [(sex, age, 1, answer(onset), 1e4 * share) for onset, share in enumerate(-np.diff(free)) if share]
    frame = pl.DataFrame(rows, schema=["sex", "age", "ill", "onset", "w"], orient="row", infer_schema_length=None)
    return frame.group_by(pl.exclude("w"), maintain_order=True).sum().with_columns(n=pl.col("w").ceil())


@pytest.mark.parametrize(
    ("first_age", "answer"),
    [
        (40, lambda age: age // 10 * 10),
        (40, lambda age: age // 5 * 5 + 2.5),
        (40, lambda age: round(age / 5) * 5),
        (70, lambda age: age),
        (60, lambda age: age // 5 * 5),
    ],
    ids=["tens", "middles", "rounded", "from 70", "fives from 60"],
)
def test_recalled_onset_gives_the_true_rate_from_the_first_age(project, first_age, answer):
    project.survey(recalling(first_age, answer))
    keys = {
        "survey": [{"files": "survey.csv", "aggregated": True, "year": 2001.0}],
        "columns": {"sex": "sex", "age": "age", "weight": "w", "respondents": "n"},
        "conditions": {"ill": {"yes": "ill = 1", "no": "ill = 0", "hazard_ratio": 1, "age_at_onset": "onset"}},
        "stationary.ages": [first_age, 84],
    }
    project.build(keys)
    rates = project.sql("select rate from incidence where scenario = 'baseline' and age < 80")["rate"]
    assert rates.to_list() == pytest.approx([0.02] * len(rates), rel=0.06)


@pytest.mark.quick
@pytest.mark.parametrize("key", ["conditions.cancer.annual_cost", "conditions.cancer.hazard_ratio"])
def test_an_age_with_a_point_is_explained(project, key):
    with pytest.raises(
        chronic_db.InputError, match=r"key 47\.5 as a table within a table\. Give whole ages, such as 47\.$"
    ):
        project.check(RATIOS | {key: {"47": {"5": 2}, "80": 2}})
