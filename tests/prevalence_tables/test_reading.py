"""Tables of prevalence in many layouts, each with the same made-up figures."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chronic_db
from tests.demography.reading import following_advice
from tests.prevalence_tables.reading import BANDS, CELLS, SHARES, read, shares, warnings

pytestmark = pytest.mark.quick
PEOPLE = 2000


def error(share):
    return math.sqrt(share * (1 - share) / PEOPLE)


def long(heading, row):
    return [heading, *(row(*cell) for cell in CELLS)]


def per_cent(share, digits=1):
    return f"{100 * share:.{digits}f}"


def limits(share):
    return per_cent(share - 1.96 * error(share), 3), per_cent(share + 1.96 * error(share), 3)


def across(sex, form):
    return ",".join(form(SHARES[sex, ages[0]]) for ages in BANDS.values())


SIZED = {
    "limits": long(
        "Sex,Age,Per cent,Lower 95% CI,Upper 95% CI", lambda s, a, p: f"{s},{a},{per_cent(p)},{','.join(limits(p))}"
    ),
    "limits in its cell": long(
        "Sex,Age group,Prevalence % (95% CI)", lambda s, a, p: f"{s},{a},{per_cent(p)} ({'–'.join(limits(p))})"
    ),
    "limits in one cell": long("Sex,Age,%,95% CI", lambda s, a, p: f"{s},{a},{per_cent(p)},{'-'.join(limits(p))}"),
    "errors of shares": long("sex,age,proportion,se", lambda s, a, p: f"{s},{a},{p},{error(p)}"),
    "margins, per 1,000": long(
        "Sex,Age,Rate per 1000,Margin of error", lambda s, a, p: f"{s},{a},{1000 * p:.0f},{1960 * error(p)}"
    ),
    "relative errors": long("Sex,Age,Percent,RSE (%)", lambda s, a, p: f"{s},{a},{per_cent(p)},{100 * error(p) / p}"),
    "a sample size": long("Sex,Age,%,Unweighted base", lambda s, a, p: f"{s},{a},{per_cent(p)},{PEOPLE}"),
    "cases": long("Sex,Age,Cases,Population", lambda s, a, p: f"{s},{a},{p * PEOPLE:.0f},{PEOPLE}"),
    "a rate that its cases explain": long(
        "Sex,Age,Rate,Number,Population", lambda s, a, p: f"{s},{a},{1e5 * p:.0f},{p * PEOPLE:.0f},{PEOPLE}"
    ),
    "German": [
        line.replace(".", ",").replace("female", "Frauen").replace("male", "Männer")
        for line in long(
            "Geschlecht;Altersgruppe;Prävalenz in %;Fallzahl", lambda s, a, p: f"{s};{a} Jahre;{per_cent(p)};{PEOPLE}"
        )
    ],
    "a kind in each row": [
        "REF_DATE,Sex,Age group,Indicators,Characteristics,UOM,VALUE",
        *(
            f'2020,{sex},{band},{name},"{kind}",{unit},{figure}'
            for sex, band, share in CELLS
            for name, p in (("Diabetes", share), ("High blood pressure", 2 * share))
            for kind, unit, figure in (
                ("Number of persons", "Number", round(7e5 * p)),
                ("Low 95% confidence interval, number of persons", "Number", round(6e5 * p)),
                ("Percent", "Percent", per_cent(p)),
                ("Low 95% confidence interval, percent", "Percent", limits(p)[0]),
                ("High 95% confidence interval, percent", "Percent", limits(p)[1]),
            )
        ),
    ],
    "errors in brackets": long("Sex,Age,Percent (SE)", lambda s, a, p: f"{s},{a},{per_cent(p)} ({100 * error(p):.4f})"),
    "margins after a sign": long(
        "Sex,Age,% ± margin of error", lambda s, a, p: f"{s},{a},{per_cent(p)} ± {196 * error(p):.4f}"
    ),
    "cases, with per cents in brackets": long(
        "Sex,Age,n (%)", lambda s, a, p: f"{s},{a},{p * PEOPLE:.0f} ({per_cent(p)})"
    ),
    "n of N": long("Sex,Age,n,N", lambda s, a, p: f"{s},{a},{p * PEOPLE:.0f},{PEOPLE}"),
    "answers across": long(
        "Sex,Age,Yes,No,Total", lambda s, a, p: f"{s},{a},{p * PEOPLE:.0f},{(1 - p) * PEOPLE:.0f},{PEOPLE}"
    ),
    "90% limits": long(
        "Sex,Age,%,Lower 90% CI,Upper 90% CI",
        lambda s, a, p: f"{s},{a},{per_cent(p)},{100 * p - 164.5 * error(p)},{100 * p + 164.5 * error(p)}",
    ),
    "an age in the title that could be a level of confidence": [
        '"Adults aged 18 to 80 years, with 95% confidence intervals"',
        *long("Sex,Age,%,Lower CI,Upper CI", lambda s, a, p: f"{s},{a},{per_cent(p)},{','.join(limits(p))}"),
    ],
    "90% limits, named in the title": [
        '"Adults aged 18 to 99 years, with 90% confidence intervals"',
        *long(
            "Sex,Age,%,Lower CI,Upper CI",
            lambda s, a, p: f"{s},{a},{per_cent(p)},{100 * p - 164.5 * error(p)},{100 * p + 164.5 * error(p)}",
        ),
    ],
    "90% limits with no sign": long(
        "Sex,Age,%,Lower CI 90,Upper CI 90",
        lambda s, a, p: f"{s},{a},{per_cent(p)},{100 * p - 164.5 * error(p)},{100 * p + 164.5 * error(p)}",
    ),
    "limits after each condition": long(
        "Sex,Age,Stroke (%),95% CI,Diabetes (%),95% CI",
        lambda s, a, p: f"{s},{a},0.5,0.1-0.9,{per_cent(p)},{'-'.join(limits(p))}",
    ),
    "bases under the figures": [
        "Per cent",
        f"Condition,{','.join(BANDS)}",
        *(
            line
            for sex in ("male", "female")
            for line in (f"{sex},,,", f"Diabetes,{across(sex, per_cent)}", "Undiagnosed diabetes,0.1,0.3,0.9")
        ),
        *(
            line
            for heading, size in (("Bases (unweighted)", PEOPLE), ("Weighted bases", 3 * PEOPLE))
            for line in (f"{heading},,,", f"Men,{size},{size},{size}", f"Women,{size},{size},{size}")
        ),
    ],
    "conditions across": long(
        "sex,age,respondents,diabetes (%),stroke (%)",
        lambda s, a, p: f"{s},{a},{PEOPLE},{per_cent(p)},{per_cent(p / 3)}",
    ),
    "conditions across, with limits": long(
        "sex,age,stroke %,diabetes %,diabetes_lower,diabetes_upper",
        lambda s, a, p: f"{s},{a},{per_cent(p / 3)},{per_cent(p)},{','.join(limits(p))}",
    ),
}
UNSIZED = {
    "three ages across": [
        "Prevalence of diabetes (%)",
        f",{','.join(BANDS)}",
        f"Men,{across('male', per_cent)}",
        f"Women,{across('female', per_cent)}",
    ],
    "first and last ages apart": long(
        "sex,age_start,age_end,%", lambda s, a, p: f"{s},{a.replace('-', ',').replace('+', ',')},{per_cent(p)}"
    ),
    "a weighted base": long("Sex,Age,Weighted N,%", lambda s, a, p: f"{s},{a},2000000,{per_cent(p)}"),
    "figures in brackets": long("Sex,Age,%", lambda s, a, p: f"{s},{a},[{per_cent(p)}]"),
    "sexes within other labels": long("Group,Age,%", lambda s, a, p: f"{s}: {a} years,{a},{per_cent(p)}"),
    "names that hold the condition's": long(
        "Sex,Age,Prediabetes (%),No diabetes (%),Diabetes (%)", lambda s, a, p: f"{s},{a},30.5,45.5,{per_cent(p)}"
    ),
    "shares of the cases beside it": long("Sex,Age,% of all cases,%", lambda s, a, p: f"{s},{a},33.3,{per_cent(p)}"),
    "answers that add up to everybody": [
        "Sex,Age,Answer,%",
        *(
            f"{s},{a},{answer},{per_cent(share)}"
            for s, a, p in CELLS
            for answer, share in (("Total", 1), ("No", 1 - p), ("Yes", p))
        ),
    ],
    "smokers and others": [
        "Sex,Age,Smoker,%",
        *(
            f"{s},{a},{answer},{per_cent(times * p)}"
            for s, a, p in CELLS
            for answer, times in (("Yes", 1.5), ("No", 0.9), ("Total", 1))
        ),
    ],
    "signs in the cells": long("Sex,Age,Diabetes", lambda s, a, p: f"{s},{a},{per_cent(p)}%"),
    "sexes across": [
        "Diabetes: per cent of adults",
        "Age,Men,Women,All",
        "18-44,2.1,1.8,2.0",
        "45-64,11.2,9.5,10.3",
        "65+,23.4,20.1,21.6",
    ],
    "Eurostat's codes": [
        "unit,isced11,sex,age,geo,TIME_PERIOD,OBS_VALUE",
        *(
            f"PC,{level},{sex[0].upper()},{'Y_GE65' if band == '65+' else 'Y' + band},DE,2019,{per_cent(times * share)}"
            for sex, band, share in CELLS
            for level, times in (("ED0-2", 1.5), ("TOTAL", 1))
        ),
    ],
    "standardised rows beside crude ones": [
        "Sex,Age,Type,Per cent",
        *(
            f"{s},{a},{kind},{per_cent(times * p)}"
            for s, a, p in CELLS
            for kind, times in (("Age-standardised", 1.1), ("Crude", 1))
        ),
    ],
    "a standardised column beside the crude one": long(
        "Sex,Age,Age-adjusted prevalence (%),Crude prevalence (%)",
        lambda s, a, p: f"{s},{a},{per_cent(1.1 * p)},{per_cent(p)}",
    ),
    "incidence beside prevalence": [
        "Measure,Sex,Age,Per cent",
        *(
            f"{kind},{s},{a},{per_cent(times * p)}"
            for s, a, p in CELLS
            for kind, times in (("Incidence", 0.1), ("Prevalence", 1))
        ),
    ],
    "totals that overlap": [
        *long("Sex,Age,%", lambda s, a, p: f"{s},{a},{per_cent(p)}"),
        "male,18+,9.0",
        "male,45+,16.0",
        "male,Total,7.0",
    ],
}


@pytest.mark.parametrize("layout", SIZED | UNSIZED)
def test_each_layout_gives_the_same_figures_and_sizes(tmp_path, layout):
    rows, findings = read(tmp_path, (SIZED | UNSIZED)[layout])
    assert shares(rows) == pytest.approx(SHARES)
    assert {(row["age"], row["last_age"]) for row in rows} == set(BANDS.values())
    assert [row["people"] for row in rows] == pytest.approx(
        [PEOPLE if layout in SIZED else math.nan] * 6, rel=0.01, nan_ok=True
    )
    assert not warnings(findings)


@given(st.integers(20, 5000), st.floats(0.03, 0.6))
def test_limits_on_the_logit_scale_give_back_the_sample(tmp_path_factory, people, share):
    reach = 1.96 / math.sqrt(people * share * (1 - share))
    low, high = (1 / (1 + (1 / share - 1) * math.exp(-side * reach)) for side in (-1, 1))
    rows, _ = read(
        tmp_path_factory.mktemp("t"), long("sex,age,share,low,high", lambda s, a, _: f"{s},{a},{share},{low},{high}")
    )
    assert rows[0]["people"] == pytest.approx(people, rel=0.1 if abs(share - 0.5) < 0.1 else 0.01)


def test_years_mean_their_middle_and_the_study_dates_a_table_that_has_none(tmp_path):
    wide = long("Sex,Age,2010,2015-2016", lambda s, a, p: f"{s},{a},{per_cent(p / 2)},{per_cent(p)}")
    assert {row["year"] for row in read(tmp_path, wide, scale=100)[0]} == {2010.5, 2016}
    assert shares(read(tmp_path, wide, scale=100, year=2015)[0]) == pytest.approx(SHARES)
    assert {row["year"] for row in read(tmp_path, SIZED["cases"], year=2019.9)[0]} == {2019.9}


@pytest.mark.parametrize(
    ("times", "heading", "scale"), [(100, "Prevalence", 100), (1, "Prevalence", 1), (1, "Percent", 1)]
)
def test_a_unit_in_doubt_is_warned_of_until_the_study_gives_it(tmp_path, times, heading, scale):
    lines = long(f"Sex,Age,{heading}", lambda s, a, p: f"{s},{a},{times * p:g}")
    assert warnings(read(tmp_path, lines)[1]) == ["prevalence_unit"]
    rows, findings = read(tmp_path, lines, scale=scale)
    assert (shares(rows), warnings(findings)) == (pytest.approx(SHARES), [])


@pytest.mark.parametrize(
    "lines",
    [
        long("Sex,Age,Prevalence", lambda s, a, p: f"{s},{a},{1000 * p:g}"),
        long("Sex,Age,DM (%) 1,DM (%) 2", lambda s, a, p: f"{s},{a},{per_cent(p)},{per_cent(2 * p)}"),
        ["Per cent", *long("Sex,Age,KH12", lambda s, a, p: f"{s},{a},{per_cent(p)}")],
        long("Sex,Age,n,N,%", lambda s, a, p: f"{s},{a},{p * PEOPLE:.0f},{PEOPLE},{per_cent(p)}"),
        [
            "Sex,Age,Status,%",
            *(
                f"{s},{a},{status},{per_cent(times * p)}"
                for s, a, p in CELLS
                for status, times in (("Diagnosed", 1), ("Borderline", 0.8), ("Total", 1.8))
            ),
        ],
        long("Sex,Age,%", lambda s, a, p: f"{1 + (s == 'female')},{a},{per_cent(p)}"),
        [
            "Sex,Age,Area,%",
            *(
                f"{s},{a},{area},{per_cent(times * p)}"
                for s, a, p in CELLS
                for area, times in (("North", 1), ("South", 2))
            ),
        ],
        [
            "Sex,Age,Illness,%",
            *(
                f"{s},{a},{name},{per_cent(times * p)}"
                for s, a, p in CELLS
                for name, times in (("Total", 3), ("Stroke", 0.3), ("Type 2 diabetes", 1))
            ),
        ],
    ],
)
def test_advice_works_when_it_is_followed(tmp_path, lines):
    (rows, _), keys = following_advice(lambda **keys: read(tmp_path, lines, **keys))
    assert keys
    assert shares(rows) == pytest.approx(SHARES)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (long("Sex,Age,Incidence per 1000", lambda s, a, p: f"{s},{a},{per_cent(p)}"), "not of prevalence"),
        (["New cases of diabetes", *SIZED["cases"]], "not of prevalence"),
        (long("Sex,Age,Age-standardised rate (%)", lambda s, a, p: f"{s},{a},{per_cent(p)}"), "are age-standardised"),
        ([*SIZED["cases"], "male,45-64,300,2000"], "contradict each other"),
        (
            long("Sex,Age,%,Lower,Upper", lambda s, a, p: f"{s},{a},{per_cent(p)},0.1,0.2"),
            r"row 2 \(age 18-44\).*do not hold",
        ),
        (long("Sex,Age,%,Cases,Population", lambda s, a, p: f"{s},{a},{per_cent(p)},900,1000"), "its cases are 90.00%"),
        (long("Sex,Age,Cases,Population", lambda s, a, p: f"{s},{a},3000,2000"), "150% of the people"),
        (long("Sex,Age,Cases", lambda s, a, p: f"{s},{a},30"), "nor both cases and the people"),
        ([*SIZED["cases"][:-1], "female,65+,about 400,2000"], "'about 400', not a number"),
    ],
)
def test_what_is_no_prevalence_or_cannot_be_right_is_refused(tmp_path, lines, words):
    with pytest.raises(chronic_db.InputError, match=words):
        read(tmp_path, lines)


@pytest.mark.parametrize("extra", ["male,45+,30.0", "both,45-64,20.0"])
def test_a_total_outside_its_parts_is_warned_of(tmp_path, extra):
    rows, findings = read(tmp_path, [*long("Sex,Age,%", lambda s, a, p: f"{s},{a},{per_cent(p)}"), extra])
    assert (shares(rows), warnings(findings)) == (pytest.approx(SHARES), ["contradictory_rows"])


def test_a_suppressed_row_is_counted(tmp_path):
    rows, findings = read(tmp_path, [*SIZED["a sample size"][:-1], "female,65+,np,12"])
    assert len(rows) == 5
    assert "1 of its rows for diabetes are blank or suppressed" in findings["note", "prevalence_file"]


def test_a_label_that_the_table_lacks_is_refused_with_those_like_it(tmp_path):
    with pytest.raises(
        chronic_db.InputError, match=r'no figures are labelled "pressure"\. It has "High blood pressure"'
    ):
        read(tmp_path, SIZED["a kind in each row"], conditions={"a": "pressure"})


@pytest.mark.parametrize("whole", ["Ruritania", None])
def test_everybody_is_the_subgroup_that_holds_the_others_or_else_their_sum(tmp_path, whole):
    areas = {"North": (1000, 1.6), "South": (2000, 0.7), "West": (2000, 1)} | ({whole: (5000, 1)} if whole else {})
    lines = ["Area,Sex,Age,Cases,Population"]
    lines += [f"{area},{s},{a},{n * times * p},{n}" for s, a, p in CELLS for area, (n, times) in areas.items()]
    rows, _ = read(tmp_path, lines, columns={"subgroup": "Area"})
    assert {row["subgroup"] for row in rows} == {"all", "North", "South", "West"}
    everybody = [row for row in rows if row["subgroup"] == "all"]
    assert shares(everybody) == pytest.approx(SHARES)
    assert [row["people"] for row in everybody] == pytest.approx([5000] * 6)


@pytest.mark.parametrize(("of_middle", "keys"), [(0.9, {}), (1.2, {"everybody": "all"})])
def test_a_subgroup_with_half_of_the_people_is_not_taken_for_everybody(tmp_path, of_middle, keys):
    """In the second, its prevalence is the others' mean too, so only the study can tell."""
    levels = {"low": (3000, 1.6), "middle": (5000, of_middle), "high": (2000, 0.6)}
    lines = ["Level,Sex,Age,Cases,Population"]
    lines += [f"{level},{s},{a},{n * times * p},{n}" for s, a, p in CELLS for level, (n, times) in levels.items()]
    rows, _ = read(tmp_path, lines, columns={"subgroup": "Level"}, **keys)
    assert {row["subgroup"] for row in rows} == {"all", *levels}
    assert {row["population"] for row in rows if row["subgroup"] == "all"} == {10_000}


def test_levels_of_education_are_no_limits(tmp_path):
    lines = long("Sex,Age,All (%),Low (%),Middle (%),High (%)", lambda s, a, p: f"{s},{a},{per_cent(p)},1,9,30")
    rows, _ = read(tmp_path, lines, columns={"prevalence": "All (%)"})
    assert shares(rows) == pytest.approx(SHARES)
    assert all(math.isnan(row["people"]) for row in rows)


def test_counted_answers_are_cases_among_their_total_with_a_warning(tmp_path):
    answers = (
        f"{s},{a},{answer},{share * PEOPLE:.0f}"
        for s, a, p in CELLS
        for answer, share in (("Yes", p), ("No", 1 - p), ("Total", 1))
    )
    rows, findings = read(tmp_path, ["Sex,Age,Answer,Number", *answers])
    assert shares(rows) == pytest.approx(SHARES)
    assert 'those for "Yes" were taken to have diabetes' in findings["warning", "prevalence_file"]


@pytest.mark.parametrize(
    ("heading", "figure", "warning"),
    [
        ("Prediabetes (%)", lambda s, p: per_cent(p), 'its labels say "Prediabetes'),
        ("Per cent", lambda s, p: per_cent(p / {"male": 0.367, "female": 0.314}[s]), "add up to 100% over the ages"),
        ("Per cent", lambda s, p: per_cent(p / 0.681), "add up to 100% over the ages"),
    ],
)
def test_figures_that_may_be_something_else_are_warned_of(tmp_path, heading, figure, warning):
    _, findings = read(tmp_path, long(f"Sex,Age,{heading}", lambda s, a, p: f"{s},{a},{figure(s, p)}"))
    assert any(warning in message for (severity, _), message in findings.items() if severity == "warning")


@pytest.mark.parametrize(
    ("heading", "figure", "cause"),
    [
        ("Diabetes", "29 (7.2)", r"row 2: '29 \(7.2\)' is two figures"),
        ("Per cent", "100", "nearly everybody would have diabetes"),
        ("Per cent of all cases", "33.3", "share out the cases among the ages"),
    ],
)
def test_figures_that_cannot_be_read_as_prevalence_are_refused(tmp_path, heading, figure, cause):
    with pytest.raises(chronic_db.InputError, match=cause):
        read(tmp_path, long(f"Sex,Age,{heading}", lambda s, a, _: f"{s},{a},{figure}"))


def test_a_files_name_does_not_make_its_figures_sample_sizes(tmp_path):
    assert shares(read(tmp_path, SIZED["limits"], name="sample.csv")[0]) == pytest.approx(SHARES)


@pytest.mark.parametrize(("heading", "counts_cases"), [("n", True), ("Respondents", False)])
def test_an_n_that_rises_with_the_share_counts_cases_unless_its_heading_is_plain(tmp_path, heading, counts_cases):
    lines = long(f"Sex,Age,{heading},%", lambda s, a, p: f"{s},{a},{p * PEOPLE:.0f},{per_cent(p)}")
    rows, findings = read(tmp_path, lines)
    sizes = [PEOPLE if counts_cases else row["prevalence"] * PEOPLE for row in rows]
    assert [row["people"] for row in rows] == pytest.approx(sizes)
    assert warnings(findings) == ["sample_size"] * counts_cases


@pytest.mark.parametrize(("year", "overruled"), [(2015, False), (2015.8, False), (2020, True)])
def test_a_study_that_overrules_a_tables_own_year_is_told(tmp_path, year, overruled):
    lines = ["Year,Sex,Age,Per cent", *(f"2015,{sex},{band},{100 * share:.2f}" for sex, band, share in CELLS)]
    rows, found = read(tmp_path, lines, year=year)
    assert {int(row["year"]) for row in rows} == {int(year)}
    assert ("is for 2015, and was taken to be for 2020" in found.get(("warning", "prevalence_file"), "")) == overruled
