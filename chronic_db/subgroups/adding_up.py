"""How far the subgroups together lie from everybody, and why."""

from chronic_db.errors import listing
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.subgroups.division import Subgroups

_WORTH_SAYING = 0.005  # the share of the people by which the subgroups must miss everybody, for that to be a reason
_OTHER_MIX = 0.02  # the share of the people by which the mix must change between youth and old age, to be a reason
_FAR = 0.1  # relative: past this, the forecast's subgroups and everybody tell different stories
_ROUNDING = 1e-6  # years


def review_lifetimes(workspace: Workspace, subgroups: Subgroups) -> None:
    """Say how near the stationary model's subgroups together come to everybody's years of life, and why they differ.

    This adds that model's rows to `subgroup_sum`. The finding is a warning if everybody's figure lies outside the range
    of the subgroups' figures.
    """
    workspace.insert("subgroup_sum", "lifetime_sum")
    rows = [row for row in workspace.rows("subgroup_sum") if row["model"] == "stationary"]
    widest_gap = max(abs(row["subgroups"] - row["everybody"]) for row in rows)
    sentences = [
        "Mixed as they are at the first age, the subgroups' years of life and healthy years come within"
        f" {widest_gap:.2f} years of everybody's."
    ]
    outside = [row for row in rows if not row["lowest"] - _ROUNDING <= row["everybody"] <= row["highest"] + _ROUNDING]
    if outside:
        measures = listing(f"{row['sex']}s' {row['measure'].replace('_', ' ')}" for row in outside)
        sentences.append(f"Everybody's figure lies outside those of all its subgroups for {measures}.")
    change_of_mix = workspace.rows("change_of_mix")[0]["share"]
    if change_of_mix > _OTHER_MIX:
        sentences.append(
            "Everybody's life is lived at the rates of each age's own mix of subgroups, and between the first age and"
            f" the last, {change_of_mix:.0%} of that mix changes by more than mortality explains."
        )
    sentences += _reasons_in_both_models(workspace, subgroups)
    report = workspace.warn if outside else workspace.note
    report("subgroups_add_up", "[stationary]", " ".join(sentences))


def review_forecasts(workspace: Workspace, subgroups: Subgroups) -> None:
    """Say how near the subgroups' people and cases come to everybody's at the forecast's end, and why they differ.

    This adds the forecast's rows to `subgroup_sum`. The finding is a warning if the cases that differ most do so by far
    more than the numbers of people explain.
    """
    workspace.insert("subgroup_sum", "forecast_sum")
    rows = [row for row in workspace.rows("subgroup_sum") if row["model"] == "cohort" and row["everybody"]]
    last_year = max(row["year"] for row in rows)
    in_last_year = [row for row in rows if row["year"] == last_year]
    people = next(row for row in in_last_year if row["measure"] == "persons")
    case_rows = [row for row in in_last_year if row["measure"].startswith("cases_of_")]
    cases = max(case_rows, key=lambda row: abs(_excess(row)))
    condition = subgroups.evidence.study.words(cases["measure"].removeprefix("cases_of_"))
    share_of_people = 1 + _excess(people)
    share_of_cases = 1 + _excess(cases)
    sentences = [
        f"In {last_year} the subgroups' people add up to {share_of_people:.1%} of everybody's. Their cases differ most"
        f" for {condition}, at {share_of_cases:.1%}.",
        "Each subgroup keeps its own rates as the mix of the people changes, while everybody's forecast keeps the rates"
        " of today's mix.",
        *_reasons_in_both_models(workspace, subgroups),
    ]
    unexplained = abs(share_of_cases / share_of_people - 1)
    report = workspace.warn if unexplained > _FAR else workspace.note
    report("subgroups_add_up", "[cohort]", " ".join(sentences))


def _excess(row: Row) -> float:
    """Give the share by which the subgroups' sum exceeds everybody's figure, in a row of `subgroup_sum`."""
    return float(row["subgroups"] / row["everybody"] - 1)


def _reasons_in_both_models(workspace: Workspace, subgroups: Subgroups) -> list[str]:
    """List, as sentences, the reasons why this study's subgroups need not add up to everybody in either model."""
    last_age = subgroups.evidence.study.age_span[1]
    covered = workspace.rows("covered_share", last_age=last_age)[0]["share"]
    reasons = []
    if covered < 1 - _WORTH_SAYING:
        reasons.append(f"{1 - covered:.1%} of the people are in no subgroup.")
    if covered > 1 + _WORTH_SAYING:
        reasons.append(f"The subgroups' own populations are {covered - 1:.1%} more than everybody's.")
    if any(subgroups.mortality_of(name) != "shared" for name in subgroups.names):
        reasons.append(
            "The same hazard ratios serve for everybody and within each subgroup, though the ill are commoner in some"
            " subgroups than in others."
        )
    if any(subgroups.mortality_of(name) == "life table" for name in subgroups.names):
        reasons.append("Subgroups' own life tables need not add up to everybody's.")
    return [*reasons, "Each subgroup's prevalence is also smoothed by itself, which leaves a little noise."]
