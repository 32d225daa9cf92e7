"""Studies of tables of prevalence: as their publishers issue them, and as cut from records whose truth is known."""

import tomllib
from pathlib import Path
from typing import Any

import polars as pl

import chronic_db
from benchmarks.validation import denmark
from chronic_db.paths import DATA

Row = dict[str, Any]

SEVEN = ("cancer", "heart_disease", "stroke", "diabetes", "lung_disease", "hypertension", "arthritis")
FOUR = ("cancer", "heart_disease", "diabetes", "hypertension")


def _un_life(real: Path, country: str, period: list[int]) -> Row:
    files = {sex: str(real / "life_tables" / f"wpp2024_mx{sex[0].upper()}5.txt") for sex in ("male", "female")}
    return files | {"where": f"country = '{country}'", "measure": "mx", "years": period}


def _study(tables: list[Row], conditions: Row, life: Row, ages: list[int]) -> Row:
    keys = {"prevalence": tables, "conditions": conditions, "life_table": life}
    return keys | {"stationary.ages": ages, "uncertainty.replicates": 0}


def _referred(*names: str) -> Row:
    return {name: {"hazard_ratio": f"nhanes:{name}"} for name in names}


def studies(real: Path) -> dict[str, Row]:
    """By the start of each file's name. A rate of recovery or a hazard ratio that is a plain number is made up."""
    canada = _un_life(real, "Canada", [2005, 2010])
    australian = {"diabetes": "Total diabetes mellitus", "arthritis": "Total arthritis", "hypertension": "Hypertension"}
    italian = {
        "diabetes": "Diabetes mellitus type 2",
        "stroke": "Stroke",
        "coronary_disease": "Ischemic heart disease",
        "dementia": "Alzheimer's disease and other dementias",
    }
    german = {"diabetes": "KHdiabB12", "coronary_disease": "KHmyokhk12"}
    passing = {"hazard_ratio": 1.3, "recovery": 0.4}
    return {
        "ccdss_diabetes": _study(
            [{"files": "ccdss_diabetes.csv", "condition": "diabetes"}], _referred("diabetes"), canada, [20, 89]
        ),
        "ccdss_mood": _study(
            [{"files": "ccdss_mood_anxiety.csv", "condition": "mood"}], {"mood": passing}, canada, [20, 89]
        ),
        "rki": _study(
            [{"files": "rki_geda_2019.csv", "conditions": german, "year": 2020.0}],
            _referred(*german),
            _un_life(real, "Germany", [2015, 2020]),
            [20, 84],
        ),
        "abs": _study(
            [{"files": "abs_nhs_*.xls", "conditions": australian}],
            _referred(*australian),
            _un_life(real, "Australia", [2015, 2020]),
            [25, 89],
        ),
        "gbd": _study(
            [{"files": "gbd_italy_2019.csv", "conditions": italian}],
            _referred("diabetes", "stroke", "coronary_disease") | {"dementia": {"hazard_ratio": 2.5}},
            _un_life(real, "Italy", [2015, 2020]),
            [30, 94],
        ),
        "ontario": _study(
            [{"files": "ontario_asthma_prevalence.csv", "condition": "asthma", "scale": 100, "register": True}],
            {"asthma": {"hazard_ratio": "nhanes:asthma", "recovery": 0}},
            canada,
            [20, 79],
        ),
        "france": _study(
            [{"files": "france_limitation.rda", "conditions": {"limitation": "gali_incl_moderate"}, "scale": 1}],
            {"limitation": passing},
            _un_life(real, "France", [2010, 2015]),
            [20, 89],
        ),
    }


def build(folder: Path, real: Path, keys: Row, report: bool = False) -> Path:
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text('title = "From published tables"\n')
    return Path(chronic_db.build(folder / "study.toml", real / "prevalence", report=report, set=keys).db)


def nhanes_as_tables(folder: Path, real: Path, names: tuple[str, ...]) -> list[Row]:
    """NHANES 2009-2018, which the reference odds ratios are not from: its records, and a table for each condition."""
    folder.mkdir(exist_ok=True)
    source = DATA / "nhanes" / "nhanes_cohort.toml"
    document = tomllib.loads(source.read_text())
    life = {sex: str(real / "nhanes" / f"{sex[0]}ltper_1x1.txt") for sex in ("male", "female")} | {"year": 2014}
    common = {"life_table": life, "stationary": {"ages": [20, 79], "follow": "ages"}, "uncertainty.replicates": 0}
    asked = {name: {key: document["conditions"][name][key] for key in ("yes", "no")} for name in names}
    records = {
        "survey": [wave for wave in document["survey"] if wave["year"] >= 2010],
        "columns": document["columns"],
        "conditions": {name: asked[name] | keys for name, keys in _referred(*names).items()},
    }
    (folder / "study.toml").write_text('title = "NHANES"\n')
    runs = {
        "its records": chronic_db.build(
            folder / "study.toml", real / "nhanes", folder / "r.duckdb", False, set=common | records
        )
    }
    table = """
        select
            case when female then 'women' else 'men' end as sex,
            case when age < 80 then age // 10 * 10 || '-' || age // 10 * 10 + 9 else '80+' end as ages,
            round(100 * sum(weight * sign(r.mask & c.mask)) / sum(weight), 1) as "per cent",
            round(sum(weight) ^ 2 / sum(weight ^ 2)) as respondents
        from survey_record as r, condition as c
        where c.condition = ? and (reason is null or beyond) and age >= 20
        group by all order by all
    """
    for name in names:
        chronic_db.query(runs["its records"], table, [name]).write_csv(folder / f"{name}.csv")
    tables = {"prevalence": [{"files": f"{name}.csv", "condition": name, "year": 2014} for name in names]}
    apart = {
        name: keys | {"odds_ratio": dict.fromkeys(names[:place], 1)}
        for place, (name, keys) in enumerate(_referred(*names).items())
    }
    for number, (how, conditions) in enumerate({"tables": _referred(*names), "tables, as independent": apart}.items()):
        keys = common | tables | {"conditions": conditions}
        runs[how] = chronic_db.build(folder / "study.toml", None, folder / f"{number}.duckdb", False, set=keys)
    effect = "select value from scenario_effect where scenario = 'baseline' and measure = ? order by sex desc"
    return [
        {"conditions": len(names), "from": how}
        | {
            f"{label}, {sex}": years
            for label, measure in (("healthy", "healthy_years"), ("with several", "years_with_several"))
            for sex, years in zip(("men", "women"), chronic_db.query(db, effect, [measure])["value"])
        }
        for how, db in runs.items()
    ]


def denmark_in_bands(folder: Path, real: Path) -> list[Row]:
    """Inferred over recorded new cases, from a table of the register in bands of 15 years."""
    folder.mkdir(exist_ok=True)
    first = (pl.col("age").clip(upper_bound=80) - 20) // 15 * 15 + 20
    band = pl.when(first < 80).then(pl.format("{}-{}", first, first + 14)).otherwise(pl.lit("80+"))
    rows = denmark.register(real).filter(pl.col("year").is_in(denmark.WAVES), pl.col("age") >= 20)
    counts = {"cases": pl.col("ill").sum().round(), "population": (pl.col("ill") + pl.col("well")).sum().round()}
    rows.group_by("year", "sex", age=band).agg(**counts).sort("year", "sex", "age").write_csv(folder / "table.csv")
    db = denmark.build(
        folder, real, settings={"survey": [], "prevalence": [{"files": "table.csv", "condition": "diabetes"}]}
    )
    return [
        {"model": model} | {f"{age}-{age + 9}": ratio for age, ratio in zip(denmark.BANDS, ratios)}
        for model, ratios in denmark.against_recorded(db, real).items()
    ]


def ontario(folder: Path, real: Path) -> list[Row]:
    """Inferred over recorded incidence of asthma, as the mean of the sexes."""
    folder.mkdir(exist_ok=True)
    people = [
        {"year": year, "sex": sex, "age": age, "population": 1e5}
        for year in range(1996, 2020)
        for sex in "MF"
        for age in range(100)
    ]
    pl.DataFrame(people).write_csv(folder / "made_up_people.csv")  # the rates do not depend on them
    keys = studies(real)["ontario"] | {"population.files": str(folder / "made_up_people.csv")}
    keys["cohort"] = {"ages": [20, 79], "start": 2018, "until": 2019, "standard_scenarios": False}
    rates = chronic_db.query(
        build(folder, real, keys), "select upper(sex[1]) as sex, age, year, rate from cohort_incidence"
    )
    recorded = pl.read_csv(real / "prevalence" / "ontario_asthma_incidence.csv", infer_schema_length=None)
    rows = rates.cast({"year": pl.Int64}).with_columns(age_min=(pl.col("age") // 10 * 10).cast(pl.Int64))
    rows = rows.join(recorded, on=["sex", "year", "age_min"]).filter(pl.col("age") < 70)

    def ratio(age: int, years: tuple[int, int]) -> float:
        own = rows.filter(pl.col("year").is_between(*years), age_min=age)
        return own["rate"].sum() / own["prob"].sum()

    return [
        {"years": f"{years[0]} to {years[1]}"} | {f"{age}-{age + 9}": ratio(age, years) for age in range(20, 70, 10)}
        for years in ((1997, 2003), (2004, 2010), (2011, 2016))
    ]
