"""How far the subgroups together lie from everybody, and why."""

from chronic_db.errors import listing
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.subgroups.division import Subgroups

_WORTH_SAYING = 0.005  # as a share of the people
_OTHER_MIX = (
    0.02  # of the people: how far the old must differ from the young in their subgroups, for that to be a cause
)
_FAR = 0.1  # relative: past this, the forecast's subgroups and everybody tell different stories


def review_lifetimes(workspace: Workspace, subgroups: Subgroups) -> None:
    workspace.insert("subgroup_sum", "lifetime_sum")
    rows = [row for row in workspace.rows("subgroup_sum") if row["model"] == "stationary"]
    worst = max(rows, key=lambda row: abs(row["subgroups"] - row["everybody"]))
    said = [
        "Mixed as they are at the first age, the subgroups' years of life and healthy years come within"
        f" {abs(worst['subgroups'] - worst['everybody']):.2f} years of everybody's."
    ]
    outside = [row for row in rows if not row["lowest"] - 1e-6 <= row["everybody"] <= row["highest"] + 1e-6]
    if outside:
        measures = listing(f"{row['sex']}s' {row['measure'].replace('_', ' ')}" for row in outside)
        said.append(f"Everybody's figure lies outside those of all its subgroups for {measures}.")
    if (change := workspace.rows("change_of_mix")[0]["share"]) > _OTHER_MIX:
        said.append(
            "Everybody's life is lived at the rates of each age's own mix of subgroups, and between the first age and"
            f" the last, {change:.0%} of that mix changes by more than mortality explains."
        )
    said += _shared_reasons(workspace, subgroups)
    (workspace.warn if outside else workspace.note)("subgroups_add_up", "[stationary]", " ".join(said))


def review_forecasts(workspace: Workspace, subgroups: Subgroups) -> None:
    workspace.insert("subgroup_sum", "forecast_sum")
    rows = [row for row in workspace.rows("subgroup_sum") if row["model"] == "cohort" and row["everybody"]]
    last = [row for row in rows if row["year"] == max(one["year"] for one in rows)]
    people = next(row for row in last if row["measure"] == "persons")
    cases = max((row for row in last if row["measure"].startswith("cases_of_")), key=lambda row: abs(_excess(row)))
    condition = subgroups.evidence.study.words(cases["measure"].removeprefix("cases_of_"))
    said = [
        f"In {people['year']} the subgroups' people add up to {1 + _excess(people):.1%} of everybody's. Their cases"
        f" differ most for {condition}, at {1 + _excess(cases):.1%}.",
        "Each subgroup keeps its own rates as the mix of the people changes, while everybody's forecast keeps the rates"
        " of today's mix.",
        *_shared_reasons(workspace, subgroups),
    ]
    unexplained = abs((1 + _excess(cases)) / (1 + _excess(people)) - 1)
    (workspace.warn if unexplained > _FAR else workspace.note)("subgroups_add_up", "[cohort]", " ".join(said))


def _excess(row: Row) -> float:
    return float(row["subgroups"] / row["everybody"] - 1)


def _shared_reasons(workspace: Workspace, subgroups: Subgroups) -> list[str]:
    reasons, covered = [], workspace.rows("covered_share", last_age=subgroups.evidence.study.age_span[1])[0]["share"]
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
