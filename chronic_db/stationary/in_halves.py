"""The fit when it is known who dies. A tick is half of its deaths, then onset, then the other half:

    P(i to j) = s(i) * P(onset takes i to j) * s(j),   where s = exp(-hazard / 2).

Onset comes from RAS between the same people a tick apart, after any of them have recovered. One generation is then
carried through those ticks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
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
    """Prevalence, as far as anybody shows it. Shapes (chains, ticks, 2**n)."""

    opening: Floats  # (chains, 2**n): today's, at the start of the first tick
    today: Floats  # at the age at which each tick ends
    before: Floats | None  # at the start of each tick; None to read today's ages as one cohort
    after: Floats  # of the same people at its end
    shown: Ints  # (chains,): ticks that each chain's own respondents show. Onset is held from there on.


@dataclass(frozen=True)
class Ticks:
    """What is known of each tick beside prevalence."""

    lengths: Floats  # (ticks,): in years
    survival: Floats  # (chains, ticks): the life table's
    who_dies: WhoDies
    order: Ints  # (ticks, n): of the conditions' turns
    direction: Direction
    effects: Floats  # (chains, ticks, n, n): what the column's condition is stated to multiply the row's onset by
    recovery: Floats  # (chains, ticks, n): the hazard over each tick
    recovering: Sequence[int] = ()  # the bits that anybody recovers from, if only in a scenario
    modelled: int | None = None  # the number of ticks within the modelled ages
    usual: Ints = field(
        default_factory=lambda: np.zeros(0, int)
    )  # the ticks whose onset sets a floor to it after those


@dataclass(frozen=True)
class Generation:
    """One generation's life. The first two axes are (chains, ticks), and hazards are over a whole tick."""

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
        return Turns.of(self.onset[:, tick], self.recovery[:, tick], self.recovering, self.order[tick])

    @property
    def mean_onset(self) -> Floats:
        """Each condition's hazard among the people free of it. Shape (chains, ticks, n)."""
        return _among_free(self.onset, self.prevalence)


def _among_free(onset: Floats, people: Floats) -> Floats:
    return ratio(np.vecdot(onset, people[..., None, :]), people @ (1 - bits(condition_count(people))))


def fit_in_halves(margins: Margins, ticks: Ticks) -> tuple[Generation, Floats]:
    """Fit a generation that lives its whole life at today's rates.

    The second result is the prevalence (chains, ticks, 2**n) of today's real people, at every age.
    """
    if margins.before is None:
        generation = _follow(margins, ticks, 0, None)
        return generation, generation.prevalence
    # Past the oldest who are shown, today's prevalence runs on with age as it last did.
    as_one_cohort = Margins(margins.opening, margins.today, None, margins.today, margins.shown)
    today = _follow(as_one_cohort, ticks, max(margins.shown.min() - HELD_YEARS, 0), None).prevalence
    shown = np.arange(margins.today.shape[1]) < margins.shown[:, None]
    today[:, : shown.shape[1]][shown] = margins.today[shown]
    return _follow(margins, ticks, 0, today), today


def _follow(margins: Margins, ticks: Ticks, first_tick: int, today: Floats | None) -> Generation:
    """Carry today's people on from the start of one tick. Deaths by cause are those of `today`, or else their own."""
    life = _empty_generation(margins.opening, ticks)
    people = margins.today[:, first_tick - 1] if first_tick else margins.opening
    floor = None
    for tick in range(first_tick, len(ticks.lengths)):
        shown = tick < margins.shown
        now = people if today is None or not tick else today[:, tick - 1]
        following = now if today is None else today[:, tick]
        if today is None and shown.any():
            following = np.where(shown[:, None], margins.today[:, tick], now)
        parts = ticks.who_dies.parts(tick, (now + following) / 2)

        if shown.any():
            before = people if margins.before is None else margins.before[:, tick]
            _fit_onset(life, ticks, tick, shown, before, margins.after[:, tick], parts)
        if not shown.all():
            _hold_onset(life, ticks, tick, margins.shown)

        if tick == ticks.modelled:  # from here on, onset has the floor of prevalence/old_age.py
            floor = OLD_AGE_FLOOR * _mean_hazard(life.onset[:, ticks.usual], ticks.lengths[ticks.usual])
        if floor is not None:
            _keep_onset_up(life.onset[:, tick], floor, people)

        turns = life.turns(tick)
        miss = partial(_miss_in_carrying, people, turns, ticks.survival[:, tick])
        solved = meet_life_table(parts, miss)
        surviving = np.exp(-solved.hazard / 2)
        people = shares(surviving * turns.after(surviving * people))
        life.prevalence[:, tick], life.death[:, tick] = people, solved.hazard
        life.capped[:, tick], life.kept[:, tick] = parts.capped, solved.kept
        life.unmet[:, tick] |= ~solved.met
    return life


def _empty_generation(opening: Floats, ticks: Ticks) -> Generation:
    shape, states, n = ticks.survival.shape, opening.shape[1], condition_count(opening)
    prevalence, death, moved = np.zeros((3, *shape, states))
    no_onset, capped = np.zeros((2, *shape, n), bool)
    onset, unmet = np.zeros((*shape, n, states)), np.zeros(shape, bool)
    given = ticks.order, ticks.lengths, ticks.recovery, ticks.recovering
    return Generation(opening, prevalence, death, onset, *given, moved, unmet, no_onset, capped, np.ones(shape))


def _fit_onset(
    life: Generation, ticks: Ticks, tick: int, chosen: Flags, before: Floats, after: Floats, parts: HazardParts
) -> None:
    """RAS at the middle of a tick, for the `chosen` chains, from before * s to after / s. λ evens their totals."""
    before, after = before[chosen], ticks.survival[chosen, tick, None] * after[chosen]
    solved = meet_life_table(HazardParts(*(part[chosen] for part in parts)), partial(_miss_midway, before, after))
    rows, columns = _midway(before, after, solved.hazard)
    order, recovery = ticks.order[tick], ticks.recovery[chosen, tick]
    onset, recovered = life.onset[chosen, max(tick - 1, 0)], rows  # the first guess is the tick before's
    for _ in range(_ROUNDS_WITH_RECOVERY if ticks.recovering else 1):
        if ticks.recovering:
            recovered = Turns.of(onset, recovery, ticks.recovering, order).after_recovery(rows)
        step = fit_step(recovered, columns, np.zeros(len(rows)), repair=True)
        chances = directed_chances(step.pull, recovered, order, ticks.direction, ticks.effects[chosen, tick])
        onset = hazards_of(chances, recovery, ticks.recovering)
    life.onset[chosen, tick] = onset
    life.moved[chosen, tick], life.unmet[chosen, tick] = step.moved, ~(step.met & solved.met)
    life.no_onset[chosen, tick] = shows_no_onset(recovered, columns)


def _hold_onset(life: Generation, ticks: Ticks, tick: int, shown: Ints) -> None:
    """For the chains whose respondents do not show this tick."""
    last = slice(max(tick - HELD_YEARS, 0), tick)
    for_longer, from_now = tick > shown, tick == shown
    life.onset[for_longer, tick] = life.onset[for_longer, tick - 1]
    life.no_onset[for_longer, tick] = life.no_onset[for_longer, tick - 1]
    life.onset[from_now, tick] = _mean_hazard(life.onset[from_now, last], ticks.lengths[last])
    life.no_onset[from_now, tick] = life.no_onset[from_now, last].all(axis=1)


def _mean_hazard(onset: Floats, lengths: Floats) -> Floats:
    """Average the yearly hazard of onset over some ticks.

    It is the chances that are averaged, since a near-empty state's hazard can be huge in one year.
    """
    mean_chance = -np.expm1(-onset).sum(axis=1) / lengths.sum()
    return -np.log1p(-np.minimum(mean_chance, SUREST))


def _keep_onset_up(onset: Floats, floor: Floats, people: Floats) -> None:
    """Give a condition, in place, the hazards of `floor` wherever its own come to less among these people."""
    too_low = _among_free(onset, people) < _among_free(floor, people)
    onset[too_low] = floor[too_low]


def _midway(before: Floats, after: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    return before * np.exp(-hazard / 2), after * np.exp(np.minimum(hazard / 2, _MOST_UNDONE))


def _miss_midway(before: Floats, after: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    rows, columns = _midway(before, after, hazard)
    gap = np.log(rows.sum(axis=1) / columns.sum(axis=1))
    return gap, -(shares(rows) + shares(columns) * (hazard / 2 < _MOST_UNDONE)) / 2


def _miss_in_carrying(people: Floats, turns: Turns, survival: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    """The slopes leave out onset from the first half's, which is near enough for Newton's method over one year."""
    surviving = np.exp(-hazard / 2)
    survivors = surviving * turns.after(surviving * people)
    return np.log(survivors.sum(axis=1) / survival), -(shares(people * surviving**2) + shares(survivors)) / 2
