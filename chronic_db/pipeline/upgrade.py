"""When a refresh replaces a file of an earlier format, say which results moved, and why."""

from chronic_db.errors import listing
from chronic_db.pipeline.freshness import BuildRecord
from chronic_db.store.connection import FORMAT_VERSION, Row
from chronic_db.store.workspace import Workspace

_MOVED = 0.001  # of a result


def explain_upgrade(workspace: Workspace, previous: BuildRecord, headlines: list[Row]) -> None:
    """Note which headlines differ from those of the previous build, if that was in an earlier format.

    Headlines are a build's main results, each with a `sex`, a `measure` and a `value`. The note ends with the changes
    of method since that format that may explain the differences.
    """
    if previous.build["format_version"] == FORMAT_VERSION:
        return
    before = {(row["sex"], row["measure"]): row["value"] for row in previous.headlines}
    moved = [
        f"{row['measure']} ({row['sex']}) from {_figure(old)} to {_figure(row['value'])}"
        for row in headlines
        if (old := before.get((row["sex"], row["measure"]))) is not None and abs(row["value"] - old) > _MOVED * old
    ]
    opening = (
        f"The last build was by chronic-db {previous.build['version']}, in format {previous.build['format_version']}."
    )
    which = f"These results moved: {listing(moved, 40)}." if moved else "No headline result moved."
    reasons = _since_format_1(workspace) if previous.build["format_version"] == 1 else []
    workspace.note("upgrade", "This refresh", " ".join([opening, which, *reasons, *_since_format_2(workspace)]))


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.2f}"


def _since_format_2(workspace: Workspace) -> list[str]:
    """Give a sentence for each change of method since format 2 that may have moved this study's results.

    A format is a version of the database's layout, and the sentences go into a note for somebody who rebuilds an older
    file. `workspace` is the new build. `workspace.made` names its tables and views, and those and its findings show
    which parts of the program the study uses. docs/upgrading.md has the changes in full.
    """
    reasons = []
    who_dies = None  # the stationary model's setting `mortality`, if the study has that model
    if "stationary_setting" in workspace.made:
        who_dies = workspace.rows("stationary_setting")[0]["mortality"]
    if who_dies not in (None, "ras"):  # "ras" is Denton and Spencer's method, which still goes by age groups.
        reasons.append(
            "Lifetime results now go a year at a time whatever the step, and a scenario acts on rates at exactly the"
            " ages that it gives: that moves gains and costs, most of all for programmes with `ages`."
        )
    if "cohort_setting" in workspace.made:
        reasons.append(
            "The forecast's costs, use of care and gains now count the years lived in each year, and a scenario's"
            " `mortality` is a factor on all deaths with the condition."
        )
    if who_dies == "cause":  # The study may have come to this by the new default.
        reasons.append('With deaths by cause and no hazard ratios, the default is now mortality = "cause".')
    if "recalled_incidence" in workspace.made and workspace.rows("recalled_incidence"):
        reasons.append("Ages at onset are now read correctly when they come in bands, and near the survey's first age.")
    if any(finding["check"] == "old_age_onset" for finding in workspace.findings):
        reasons.append("Onset past the modelled ages can no longer fall below half of its usual level.")
    if "onset_by_year" in workspace.made and workspace.rows("onset_by_year"):
        reasons.append("Where waves have many respondents, the trend in prevalence may now change direction.")
    if any(finding["check"] == "reference_ratios" for finding in workspace.findings):
        reasons.append("Reference hazard ratios are now adjusted only for this study's other conditions.")
    if workspace.rows("assumption"):  # Every build has this table: it lists the numbers that were given with limits.
        reasons.append("The limits of gains and costs are now percentiles, and so no longer symmetric.")
    return reasons


def _since_format_1(workspace: Workspace) -> list[str]:
    """Give a sentence for each change of method from database format 1 to 2 that may have moved this study's results.

    `workspace.made` names the new build's tables and views, and a model has a table of settings only if it ran. "ras"
    is Denton and Spencer's original way of dividing deaths. docs/upgrading.md has the changes in full.
    """
    reasons = []
    for setting in workspace.rows("stationary_setting") if "stationary_setting" in workspace.made else ():
        if setting["follow"] == "cohorts":
            reasons.append(
                "Onset now follows birth cohorts through the trend in prevalence, where it used to take prevalence as"
                ' still: that moves incidence, risks and healthy years. follow = "ages" goes back, and `sullivan_years`'
                " has healthy years from today's prevalence."
            )
        if setting["mortality"] != "ras":
            reasons.append(
                "People can now fall ill and die within one step, which raises risks and the years that prevention"
                " gains. Respondents past the modelled ages now set onset in old age and count in hazard ratios, the"
                " reference ones too."
            )
    if "cohort_setting" in workspace.made and workspace.rows("cohort_setting")[0]["calibrate"]:
        reasons.append(
            "The forecast now takes its rates and starting prevalence from a trend that is shrunk as far as the"
            " evidence asks, and its oldest and youngest people from respondents of those ages."
        )
    return reasons
