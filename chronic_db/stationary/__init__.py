"""Denton and Spencer's model: transition matrices consistent with one survey and a life table. Start at run.py.

These words are used throughout.

    state       A set of conditions, held as a bit mask. With n conditions there are 2**n, and state 0 is the healthy.
    bit         A condition's number, which is its place in that mask.
    chain       One subgroup and sex, modelled as a Markov chain of its own. The subgroup `all` is everybody.
    run         One pass through the calculation: for the survey itself, or for a replicate of it.
    cell        One chain, age group and state of the survey.
    step        The time from the middle of one age group to the middle of the next.
    period      The span of age in which people are counted: a single year, or an age group under the published method.
    tick        The time from the middle of one period to the middle of the next.
    margins     The people in each state at the start of a tick (the rows), and at its end (the columns).
    pull        The factor that RAS finds for a column: how strongly that state draws people to it.
    repair      The least change to prevalence that lets the margins be met, where sampling noise forbids it.

The published method is `mortality = "ras"`, and is fitted in as_published.py. Otherwise the study says who dies, and
the yearly model is fitted in in_halves.py.
"""
