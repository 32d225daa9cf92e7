"""What a scenario that treats subgroups differently does for everybody.

A case that is prevented among the poor is not worth what the average case is, since they have other risks and shorter
lives. So everybody's change is the sum of the subgroups' own. The people in no subgroup have only the changes that are
aimed at none, which are those that the model of everybody runs:

    everybody = its baseline + the sum of the subgroups' changes + (share in no subgroup) * its own change
"""

from chronic_db.states import Flags, Floats


def from_subgroups(everybody: Floats, subgroups: Floats, in_none: float, summed: Flags) -> Floats:
    """Shapes (scenarios, ...), led by the baseline. `subgroups` is their sum, and only the `summed` rows change."""
    of_subgroups = subgroups[summed] - subgroups[0]
    of_the_rest = in_none * (everybody[summed] - everybody[0])
    found = everybody.copy()
    found[summed] = everybody[0] + of_subgroups + of_the_rest
    return found
