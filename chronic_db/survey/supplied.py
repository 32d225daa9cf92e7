"""A survey's own replicate weights: what each counts for, and how many degrees of freedom they hold."""

import numpy as np

from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.states import Floats
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study, Uncertainty
from chronic_db.survey.design import Supplied

_CELLS_LOOKED_AT = 4_000_000  # At most this many weights, people times replicates, are examined at once.
_SAME_SCALE = 1.25  # Replicate weights must average within this factor of the main weight.
_NO_WEIGHT = 4  # A single column that is further than this factor from the main weight is something else.
_ROUNDING = 0.02  # A singular value below this share of the largest comes of rounded weights.
_OTHER_FACTOR = 1.15  # A `kind` is doubted if its variance is this factor away from what the weights show.
_SAME_FACTORS = 0.05  # Waves show the same jackknife factors if those agree to this relative tolerance.
_DROPPED_ONCE = 0.9  # In a jackknife, at least this share of people have no weight in exactly one replicate.
_TINY = 1e-9  # This stands for zero, where it would be divided by.


def read_supplied(workspace: Workspace, study: Study, inputs: Inputs) -> Supplied:
    """Check the survey's replicate weights, and give their design, with its factors and its degrees of freedom.

    A replicate's factor is what its squared distance from the estimate counts for in the variance. `columns` is the
    number of replicate weights in the files, and `used` is how many of them the build takes.
    """
    asked = study.uncertainty
    place = inputs.place("[columns] replicate_weights")
    columns = _count(workspace, place)
    # A bootstrap's replicates are alike, so some will do. The other kinds balance only as a set.
    used = min(asked.replicates or columns, columns) if asked.kind == "bootstrap" else columns
    if asked.replicates not in (None, 0, used):
        workspace.note("replicates", "[uncertainty]", f"The survey's own {used} replicate weights were used.")

    ratios_by_wave = [_weight_ratios(workspace, columns, wave=number) for number in range(len(study.survey))]
    for ratios in ratios_by_wave:
        _require_weights(ratios, place)
    # For each wave, these are the factors that its weights imply if they look like a jackknife's, and otherwise None.
    shown = [jackknife_factors(ratios) for ratios in ratios_by_wave]
    factors = _factors(asked, columns, used, shown, inputs.place("[uncertainty]"))
    if not asked.variance_factor and shown[0] is not None:
        _review_kind(workspace, asked, factors, shown[0])

    most_freedom: float = used - 1
    if asked.kind == "stratified_jackknife" and factors.max() < 1:
        # A stratum of n clusters has n replicates with the factor (n - 1) / n, and n - 1 degrees of freedom.
        most_freedom = factors.sum()
    freedom = _freedom_by_subgroup(workspace, columns, most_freedom)
    kind = (asked.kind or "replicate").replace("_", " ")
    return Supplied(
        replicates=0 if asked.replicates == 0 else used,
        variance_factor=float(factors.max()),
        freedom=freedom["all"],
        seed=asked.seed,
        description=f"the survey's own {kind} weights",
        subgroup_freedom=freedom,
        columns=columns,
        factors=factors,
    )


def _weight_ratios(workspace: Workspace, columns: int, wave: int = -1, subgroup: str = "") -> Floats:
    """Give each replicate weight over the main weight, for a sample of one wave's or one subgroup's people.

    Name either a `wave` or a `subgroup`: the default of each matches nobody. Shape (people, columns).
    """
    rows = workspace.arrays("replicate_sample", wave=wave, subgroup=subgroup or None, most=_CELLS_LOOKED_AT // columns)
    replicate_weights = np.array(list(rows["replicate_weights"]), float).reshape(-1, columns)
    return replicate_weights / rows["weight"][:, None]


def _require_weights(ratios: Floats, place: str) -> None:
    """Stop if any column's mean ratio to the main weight is so far from 1 that it cannot be a replicate weight."""
    for number, mean in enumerate(ratios.mean(axis=0), 1):
        if mean < 1 / _NO_WEIGHT or mean > _NO_WEIGHT:
            raise InputError(
                f"{place}: number {number} of them is about {mean:.2g} times the main weight. Is it a flag? Narrow the"
                " pattern."
            )


def _review_kind(workspace: Workspace, asked: Uncertainty, factors: Floats, shown: Floats) -> None:
    """Warn if the `factors` of the study's `kind` are far from those `shown` by weights that look like a jackknife.

    Both arrays give what each replicate's squared distance from the estimate counts for in the variance.
    """
    variance_ratio = factors.mean() / shown.mean()
    if not 1 / _OTHER_FACTOR < variance_ratio < _OTHER_FACTOR:
        workspace.warn(
            "replicate_kind",
            "[uncertainty] kind",
            f'Each replicate drops one cluster and raises the rest of its stratum, so as "{asked.kind}" they give'
            f' standard errors {np.sqrt(variance_ratio):.2f} times the right ones. Use kind = "stratified_jackknife".',
        )


def _freedom_by_subgroup(workspace: Workspace, columns: int, most: float) -> dict[str | int, float]:
    """Give the degrees of freedom of everybody, named `all`, and of each subgroup, kept between 1 and `most`.

    They are the rank of a matrix (people, replicates) of how far each replicate weight is from the main one, as a share
    of it. `columns` is the number of replicate weights.
    """
    subgroups = {row["subgroup"] for row in workspace.rows("surveyed_group") if row["subgroup"]}
    freedom: dict[str | int, float] = {}
    for name in {"all", *subgroups}:
        deviations = _weight_ratios(workspace, columns, subgroup=name) - 1
        freedom[name] = max(min(most, _rank(deviations)), 1)
    return freedom


def _count(workspace: Workspace, place: str) -> int:
    """Count the replicate weights. Stop unless everybody has as many, and they are on the scale of the main weight."""
    waves = workspace.rows("replicate_weight_size")
    counts = sorted({wave[key] for wave in waves for key in ("fewest", "most")})
    if len(counts) > 1:
        raise InputError(f"{place}: the files have {counts[0]} to {counts[-1]} of them. Pool only waves with as many.")
    if odd := [wave["scale"] for wave in waves if not 1 / _SAME_SCALE < wave["scale"] < _SAME_SCALE]:
        raise InputError(
            f"{place}: they average {odd[0]:.3g} times the main weight. They must be whole weights on its scale, not"
            " multipliers. Check the pattern, and that `weight` is not rescaled."
        )
    return int(counts[0])


def _factors(asked: Uncertainty, columns: int, used: int, shown: list[Floats | None], place: str) -> Floats:
    """Give the factor by which each of the `used` replicates counts in the variance.

        variance = the sum over replicates of factor * (replicate's figure - survey's figure)**2

    The study's `variance_factor` comes first, scaled up if only some of the `columns` are used. A stratified jackknife
    takes the factors that each wave's weights have `shown`. Every other `kind` has one factor for all its replicates.
    """
    if isinstance(asked.variance_factor, list) and len(asked.variance_factor) != columns:
        raise InputError(
            f"{place} variance_factor: it lists {len(asked.variance_factor)} factors for {columns} replicate"
            f" weights. Give one for each."
        )
    if asked.variance_factor:
        return (np.ones(columns) * asked.variance_factor)[:used] * columns / used
    if asked.kind == "stratified_jackknife":
        first = shown[0]
        if first is None or any(wave is None or not np.allclose(wave, first, rtol=_SAME_FACTORS) for wave in shown):
            raise InputError(
                f"{place} kind: the weights do not show each replicate's factor, or not the same in every wave. List"
                " them from the survey's guide, as in variance_factor = [0.5, 0.5, 0.667]. If each stratum has just"
                ' one replicate, use kind = "paired_jackknife".'
            )
        return first
    factor_of_kind = {
        "bootstrap": 1 / used,
        "brr": 1 / used,
        "fay": 1 / (used * (1 - (asked.fay or 0)) ** 2),
        "jackknife": (used - 1) / used,
        "paired_jackknife": 1.0,
        "successive_difference": 4 / used,
    }
    return np.full(used, factor_of_kind[str(asked.kind)])


def jackknife_factors(ratios: Floats) -> Floats | None:
    """Give each replicate's factor in the variance if the weights look like a jackknife's, and otherwise None.

    A jackknife replicate drops one of a stratum's n clusters, and raises the rest by r = n / (n - 1). So the rise shows
    that n = r / (r - 1), and the factor is (n - 1) / n.

    `ratios` (people, replicates) are replicate weights over the main weight. The people whom one replicate drops are
    taken to be a cluster, and the median of their ratios sees through any later calibration of the weights.
    """
    dropped = ratios == 0
    dropped_once = dropped.sum(axis=1) == 1
    if dropped_once.mean() < _DROPPED_ONCE:
        return None
    ratios_by_cluster = [np.median(ratios[in_cluster], axis=0) for in_cluster in dropped.T if in_cluster.any()]
    rise = np.max(ratios_by_cluster, axis=0)
    clusters = np.round(rise / np.maximum(rise - 1, _TINY))
    clusters = np.clip(clusters, 2, ratios.shape[1])
    return (clusters - 1) / clusters


def _rank(deviations: Floats) -> int:
    """Count the independent ways in which the replicates move people's weights, as `degf` in R's survey package does.

    That is the rank of `deviations` (people, replicates), leaving out singular values that come only of rounding.
    """
    distinct = np.unique(deviations.round(2), axis=0)
    eigenvalues = np.linalg.eigvalsh(distinct.T @ distinct)
    singular_values = np.sqrt(np.maximum(eigenvalues, 0))
    return int(np.count_nonzero(singular_values > _ROUNDING * singular_values.max()))
