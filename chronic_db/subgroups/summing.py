"""What a scenario that treats subgroups differently does for everybody.

A case that is prevented among the poor is not worth what the average case is, since they have other risks and shorter
lives. So everybody's change is the sum of the subgroups' own. The people in no subgroup have only the changes that are
aimed at none, which are those that the model of everybody runs:

    everybody = its baseline + the sum of the subgroups' changes + (share in no subgroup) * its own change
"""

from chronic_db.states import Flags, Floats


def from_subgroups(everybody: Floats, subgroups: Floats, in_none: float, summed: Flags) -> Floats:
    """Give everybody's figures, with the change under some scenarios replaced by the sum of the subgroups' changes.

    `everybody` is from the model of everybody, and `subgroups` is the sum over the subgroups. Both have the shape
    (scenarios, ...), with the baseline first. `summed` marks the scenarios to replace, and `in_none` is the share of
    the people who are in no subgroup.
    """
    baseline = everybody[0]
    change_in_subgroups = subgroups[summed] - subgroups[0]
    change_in_the_rest = in_none * (everybody[summed] - baseline)
    figures = everybody.copy()
    figures[summed] = baseline + change_in_subgroups + change_in_the_rest
    return figures
