"""The yearly fit, for when it is known who dies. A tick is half of its deaths, then onset, then the other half:

    P(i to j) = s(i) * P(onset takes i to j) * s(j),   where s = exp(-hazard / 2).

Onset comes from RAS between the same people a tick apart, after any of them have recovered. One generation is then
carried through those ticks. A tick is "shown" if there are respondents old enough to give its prevalence.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from chronic_db.policy.direction import Direction
from chronic_db.policy.sudden_deaths import Sudden
from chronic_db.prevalence.old_age import OLD_AGE_FLOOR
from chronic_db.states import Flags, Floats, Ints, bits, condition_count, ratio, shares
from chronic_db.stationary.chains import fit_step, shows_no_onset
from chronic_db.stationary.deaths import HazardParts, WhoDies, meet_life_table
from chronic_db.stationary.stated_effects import directed_chances
from chronic_db.stationary.turns import SUREST, Turns, hazards_of

# Working back from a tick's end, a state is taken to have kept at least exp(-this) of its people over the second half.
# Without a limit, a smoothed trace of people with many conditions at 90 would be blown up into most of the group.
_MOST_UNDONE = 2.0
# Past the oldest respondents, onset is held at its mean over this many of their last years. A fitted curve's slope is
# least sure at its very end, so the span is that of two five-year groups.
HELD_YEARS = 10
# The chance of recovery depends a little on onset, so the two are found in turn. Each round cuts the miss about
# tenfold.
_ROUNDS_WITH_RECOVERY = 3


@dataclass(frozen=True)
class Margins:
    """The prevalence that the fit must meet, at the ages that respondents show. Shapes (chains, ticks, 2**n)."""

    opening: Floats  # (chains, 2**n): today's, at the start of the first tick
    today: Floats  # the real population's in the model's year, at the age at which each tick ends
    before: Floats | None  # at the start of each tick; None to read today's ages as one cohort
    after: Floats  # of the same people at its end
    shown: Ints  # (chains,): ticks that each chain's own respondents show. Onset is held from there on.


@dataclass(frozen=True)
class Ticks:
    """Everything but prevalence that the fit needs to know about each tick."""

    lengths: Floats  # (ticks,): in years
    survival: Floats  # (chains, ticks): the life table's
    who_dies: WhoDies
    order: Ints  # (ticks, n): of the conditions' turns
    direction: Direction
    effects: Floats  # (chains, ticks, n, n): what the column's condition is stated to multiply the row's onset by
    recovery: Floats  # (chains, ticks, n): the hazard over each tick
    recovering: Sequence[int] = ()  # the bits that anybody recovers from, if only in a scenario
    modelled: int | None = None  # the number of ticks within the modelled ages
    # Past the modelled ages, onset has a floor that comes from its level in these ticks.
    usual: Ints = field(default_factory=lambda: np.zeros(0, int))


@dataclass(frozen=True)
class Generation:
    """The fitted life of one generation: its rates and its prevalence in every tick, and what went amiss in the fit.

    The first two axes are (chains, ticks), and hazards are over a whole tick.
    """

    opening: Floats  # (chains, 2**n): its prevalence at the exact first age
    prevalence: Floats  # (..., 2**n): at the tick's end
    death: Floats  # (..., 2**n): each state's hazard
    onset: Floats  # (..., n, 2**n): each condition's hazard, in each state free of it
    order: Ints  # (ticks, n)
    lengths: Floats  # (ticks,): in years
    recovery: Floats  # (..., n): each condition's hazard
    recovering: Sequence[int]
    moved: Floats  # (..., 2**n): the change in prevalence that repair made
    unmet: Flags  # the margins were not met
    no_onset: Flags  # (..., n): prevalence does not rise by enough to show any
    capped: Flags  # (..., n): a cause has more deaths than there are cases
    kept: Floats  # the share of the deaths by cause that the life table has room for
    sudden: Sudden = field(default_factory=dict)  # the part of `death` that is at each condition's onset

    def turns(self, tick: int) -> Turns:
        """Give the chances of recovery and of onset in one tick, for every chain."""
        return Turns.of(self.onset[:, tick], self.recovery[:, tick], self.recovering, self.order[tick])

    @property
    def mean_onset(self) -> Floats:
        """Each condition's mean hazard of onset among the people free of it. Shape (chains, ticks, n)."""
        return _among_free(self.onset, self.prevalence)


def _among_free(onset: Floats, people: Floats) -> Floats:
    """Average each condition's hazard of `onset` (..., n, 2**n) over the `people` (..., 2**n) who are free of it."""
    lacks = 1 - bits(condition_count(people))
    onsets = np.vecdot(onset, people[..., None, :])  # the hazard is 0 in the states that have the condition
    return ratio(onsets, people @ lacks)


def fit_in_halves(margins: Margins, ticks: Ticks) -> tuple[Generation, Floats]:
    """Fit a generation that lives its whole life at today's rates.

    `margins` has the prevalence to meet, and `ticks` has the survival and the rule for who dies. Each tick, a move of a
    year in age, is half of its deaths, then onset, then the other half. The second result is the prevalence (chains,
    ticks, 2**n) of today's real people, at every age. It is the generation's own where today's ages are read as one
    cohort.
    """
    if margins.before is None:
        generation = _follow(margins, ticks, first_tick=0, today=None)
        return generation, generation.prevalence
    today = _today_at_every_age(margins, ticks)
    return _follow(margins, ticks, first_tick=0, today=today), today


def _today_at_every_age(margins: Margins, ticks: Ticks) -> Floats:
    """Extend today's prevalence past the oldest respondents, to every tick. Shape (chains, ticks, 2**n).

    It runs on with age as it last did: the last ages that are shown are read as one cohort, which is then followed on.
    That cohort starts early enough to pass through the ages that set the floor on onset in old age.
    """
    as_one_cohort = replace(margins, before=None, after=margins.today)
    first_held = max(margins.shown.min() - HELD_YEARS, 0)
    first_tick = ticks.usual.min(initial=first_held)
    today = _follow(as_one_cohort, ticks, first_tick, today=None, rejoins_survey=True).prevalence
    ticks_with_margins = margins.today.shape[1]
    is_shown = np.arange(ticks_with_margins) < margins.shown[:, None]
    today[:, :ticks_with_margins][is_shown] = margins.today[is_shown]
    return today


def _follow(
    margins: Margins, ticks: Ticks, first_tick: int, today: Floats | None, rejoins_survey: bool = False
) -> Generation:
    """Fit each tick's onset and deaths in turn, and carry a generation through them from the start of `first_tick`.

    The generation starts with today's prevalence at that age. Onset is fitted in the ticks that respondents show, and
    held after them. `today` (chains, ticks, 2**n) is the real population's prevalence, whose cases share the deaths by
    cause. It is None where the generation itself stands for the real population.

    Repair, which moves a prevalence that no flows can reach, and the floor on onset in old age can both leave a
    generation more ill than the survey. One that `rejoins_survey` sheds that excess at the last age that respondents
    show, and goes on from their prevalence.
    """
    life = _empty_generation(margins.opening, ticks)
    people = margins.opening if first_tick == 0 else margins.today[:, first_tick - 1]
    floor = None
    for tick in range(first_tick, len(ticks.lengths)):
        is_shown = tick < margins.shown
        # Each state's hazard of death is a fixed part plus a multiple of a scaled part. The multiple is solved later.
        parts = ticks.who_dies.parts(tick, _real_prevalence(margins, today, people, tick))

        if is_shown.any():
            before = people if margins.before is None else margins.before[:, tick]
            _fit_onset(life, ticks, tick, is_shown, before, margins.after[:, tick], parts)
        if not is_shown.all():
            _hold_onset(life, ticks, tick, margins.shown)

        if tick == ticks.modelled:  # from here on, onset has the floor of prevalence/old_age.py
            floor = OLD_AGE_FLOOR * _mean_hazard(life.onset[:, ticks.usual], ticks.lengths[ticks.usual])
        if floor is not None:
            _keep_onset_up(life.onset[:, tick], floor, people)

        people = _carry_through(life, ticks, tick, people, parts)
        is_last_shown = margins.shown == tick + 1
        if rejoins_survey and is_last_shown.any():
            people = np.where(is_last_shown[:, None], margins.today[:, tick], people)
    return life


def _real_prevalence(margins: Margins, today: Floats | None, people: Floats, tick: int) -> Floats:
    """Give the real population's mean prevalence over one tick, from its two ends. Shape (chains, 2**n).

    It is read from `today` if that is known. Otherwise the tick starts with the generation's `people`, and ends as the
    margins have it; or, in a chain whose respondents do not show the tick, as it started.
    """
    if today is not None:
        at_start = people if tick == 0 else today[:, tick - 1]
        return (at_start + today[:, tick]) / 2
    is_shown = tick < margins.shown
    if not is_shown.any():
        return people
    at_end = np.where(is_shown[:, None], margins.today[:, tick], people)
    return (people + at_end) / 2


def _carry_through(life: Generation, ticks: Ticks, tick: int, people: Floats, parts: HazardParts) -> Floats:
    """Carry `people` through a tick whose onset is already in `life`, and give their prevalence at its end.

    `people` and the result are shares by state (chains, 2**n). The hazards of death, which are `parts.fixed` plus a
    multiple of `parts.scaled`, are solved so that the life table's share of them survive. The results are recorded in
    `life`.
    """
    turns = life.turns(tick)
    miss = partial(_miss_in_carrying, people, turns, ticks.survival[:, tick])
    deaths = meet_life_table(parts, miss)
    surviving = np.exp(-deaths.hazard / 2)
    prevalence = shares(surviving * turns.after(surviving * people))
    life.prevalence[:, tick] = prevalence
    life.death[:, tick] = deaths.hazard
    life.capped[:, tick] = parts.capped
    life.kept[:, tick] = deaths.kept
    life.unmet[:, tick] |= ~deaths.met
    return prevalence


def _empty_generation(opening: Floats, ticks: Ticks) -> Generation:
    """Give a generation that starts with the `opening` prevalence, and has blank arrays for the fit to fill in."""
    shape = ticks.survival.shape  # (chains, ticks)
    n = condition_count(opening)
    return Generation(
        opening=opening,
        prevalence=np.zeros((*shape, 2**n)),
        death=np.zeros((*shape, 2**n)),
        onset=np.zeros((*shape, n, 2**n)),
        order=ticks.order,
        lengths=ticks.lengths,
        recovery=ticks.recovery,
        recovering=ticks.recovering,
        moved=np.zeros((*shape, 2**n)),
        unmet=np.zeros(shape, bool),
        no_onset=np.zeros((*shape, n), bool),
        capped=np.zeros((*shape, n), bool),
        kept=np.ones(shape),
    )


def _fit_onset(
    life: Generation, ticks: Ticks, tick: int, chosen: Flags, before: Floats, after: Floats, parts: HazardParts
) -> None:
    """Find the onset that takes prevalence from `before` to `after` in one tick, and record it in `life`.

    Only the `chosen` chains are fitted. Onset happens at the tick's middle, so with s = exp(-hazard of death / 2),

        rows = before * s,   columns = the life table's survival * after / s

    The hazards of death are solved to give these two the same total, and RAS (iterative proportional fitting) then
    finds the flows between them. `before` and `after` are shares by state (chains, 2**n), and `parts` says how the
    deaths divide among the states.
    """
    at_start = before[chosen]
    at_end = ticks.survival[chosen, tick, None] * after[chosen]
    chosen_parts = HazardParts(parts.fixed[chosen], parts.scaled[chosen], parts.capped[chosen])
    deaths = meet_life_table(chosen_parts, partial(_miss_midway, at_start, at_end))
    rows, columns = _midway(at_start, at_end, deaths.hazard)

    order = ticks.order[tick]
    recovery = ticks.recovery[chosen, tick]
    nobody_dies = np.zeros(len(rows))
    onset = life.onset[chosen, max(tick - 1, 0)]  # the first guess, for the chance of recovery, is the tick before's
    before_onset = rows
    # The chance of recovery depends a little on onset, so the two are found in turn.
    rounds = _ROUNDS_WITH_RECOVERY if ticks.recovering else 1
    for _ in range(rounds):
        if ticks.recovering:
            before_onset = Turns.of(onset, recovery, ticks.recovering, order).after_recovery(rows)
        step = fit_step(before_onset, columns, nobody_dies, repair=True)
        # RAS's column factors become each condition's chance of onset, with any effects that the study states.
        chances = directed_chances(step.pull, before_onset, order, ticks.direction, ticks.effects[chosen, tick])
        onset = hazards_of(chances, recovery, ticks.recovering)

    life.onset[chosen, tick] = onset
    life.moved[chosen, tick] = step.moved
    life.unmet[chosen, tick] = ~(step.met & deaths.met)
    life.no_onset[chosen, tick] = shows_no_onset(before_onset, columns)


def _hold_onset(life: Generation, ticks: Ticks, tick: int, shown: Ints) -> None:
    """Fill in one tick's onset in `life`, for the chains whose respondents are too young to show it.

    `shown` (chains,) is the number of ticks that each chain does show. In the first tick after those, onset is its mean
    over the last HELD_YEARS of them. Each later tick repeats the one before.
    """
    already_held = tick > shown
    life.onset[already_held, tick] = life.onset[already_held, tick - 1]
    life.no_onset[already_held, tick] = life.no_onset[already_held, tick - 1]

    newly_held = tick == shown
    last_shown = slice(max(tick - HELD_YEARS, 0), tick)
    life.onset[newly_held, tick] = _mean_hazard(life.onset[newly_held, last_shown], ticks.lengths[last_shown])
    life.no_onset[newly_held, tick] = life.no_onset[newly_held, last_shown].all(axis=1)


def _mean_hazard(onset: Floats, lengths: Floats) -> Floats:
    """Average the hazards of `onset` (chains, ticks, n, 2**n) over ticks of these `lengths`, to give a yearly hazard.

        mean chance = sum(1 - exp(-hazard)) / sum(lengths),   mean hazard = -ln(1 - mean chance)

    It is the chances that are averaged, since a near-empty state's hazard can be huge in one year.
    """
    mean_chance = -np.expm1(-onset).sum(axis=1) / lengths.sum()
    return -np.log1p(-np.minimum(mean_chance, SUREST))


def _keep_onset_up(onset: Floats, floor: Floats, people: Floats) -> None:
    """Replace, in place, a condition's hazards of `onset` with those of `floor`, if their mean is below the floor's.

    The means are over the `people` (chains, 2**n) who are free of it. The hazards have the shape (chains, n, 2**n).
    """
    too_low = _among_free(onset, people) < _among_free(floor, people)
    onset[too_low] = floor[too_low]


def _midway(before: Floats, after: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    """Give the people in each state at the middle of a tick: just before onset, and just after it.

    The first are those at its start (`before`), less half a tick's deaths at this `hazard`. The second are those at its
    end (`after`), with half a tick's deaths put back.

    All the arrays have the shape (chains, 2**n). The deaths put back are limited, or a trace of very ill people at the
    end would be blown up into most of the group.
    """
    before_onset = before * np.exp(-hazard / 2)
    after_onset = after * np.exp(np.minimum(hazard / 2, _MOST_UNDONE))
    return before_onset, after_onset


def _miss_midway(before: Floats, after: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    """Say how far a `hazard` of death is from giving as many people at a tick's middle, counted from either end.

    This gives the gap, ln(people counted forwards from `before` / people counted backwards from `after`), and the
    gap's slope in each state's hazard.
    """
    forwards, backwards = _midway(before, after, hazard)
    gap = np.log(forwards.sum(axis=1) / backwards.sum(axis=1))
    # Where the limit on the deaths put back is reached, a higher hazard no longer changes the backward count.
    backward_shares = np.where(hazard / 2 < _MOST_UNDONE, shares(backwards), 0)
    slopes = -(shares(forwards) + backward_shares) / 2
    return gap, slopes


def _miss_in_carrying(people: Floats, turns: Turns, survival: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    """Say how far a `hazard` of death is from letting the life table's share of `people` survive a tick.

    This gives the gap, ln(survivors / `survival`), and the gap's slope in each state's hazard. The first half's part of
    the slope is taken as if nobody changed state, which is near enough for Newton's method over one year.
    """
    surviving = np.exp(-hazard / 2)
    survivors = surviving * turns.after(surviving * people)
    gap = np.log(survivors.sum(axis=1) / survival)
    by_first_state = shares(people * surviving**2)
    by_last_state = shares(survivors)
    slopes = -(by_first_state + by_last_state) / 2
    return gap, slopes
