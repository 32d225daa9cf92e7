"""What every part agrees on. A file under sql/ uses one of these numbers by writing `$NAME`."""

OLDEST = 110  # every table ends with this age, which stands for all older ones too
SEXES = ("male", "female")
RADIX = 100_000  # the births that a life table follows

MOST_STATIONARY_CONDITIONS = 10  # each one more triples the flows
MOST_WITH_RECOVERY = 7  # in the stationary model, whose every move is then stored
MOST_COHORT_CONDITIONS = 16  # each one more doubles the states
MOST_SUBGROUPS = 100
MOST_INCIDENCE = 2.0  # per person-year; a ratio of two tiny smoothed cells can be anything
VERY_LARGE_SAMPLE = 1e9  # people in a group whose sample size is unknown: enough that no prior outweighs them
REGISTER_SIZE = 500_000  # people in each wave: a source this large is taken to count everybody
YOUNGEST_BEYOND = 20  # children are seldom asked the same questions, so they never inform the curve for adults
RECALL_YEARS = 5  # how far back ages at onset are trusted: three years run a tenth higher, and ten a fifth lower

# A row of the stationary model's matrices is keyed by one number, whose digits are its scenario, chain, age and state.
# These are the bases of the last three digits.
STATE_SLOTS = 2**MOST_STATIONARY_CONDITIONS
AGE_SLOTS = 128  # more than OLDEST and the longest step together
CHAIN_SLOTS = 2**20  # more than the chains in any batch of replicates
LOW_STATES = 2 ** (MOST_STATIONARY_CONDITIONS // 2)  # the states of the first half of the conditions

NORMAL_97_5 = 1.96  # the 97.5th percentile of the normal distribution

# The warnings that mean that an input may have been misread, and every figure with it. They stand above the headlines.
UNDERMINING = (
    *("sexes_swapped", "implausible_prevalence", "constant_condition", "unweighted", "age_labels", "wide_age_group"),
    *("life_table_implausible", "population_scale", "deaths_not_whole", "deaths_total"),
    *("prevalence_unit", "contradictory_rows", "differs_from_un"),
)
