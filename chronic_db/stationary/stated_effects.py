"""Make a tick's onset show the effects that the study states, while it meets the same margins.

People come to have both a cause and its consequence by two ways:

    neither -> the cause alone -> both          neither -> the consequence alone -> both

RAS gives each condition the same effect on the other. Sending some people by the first way instead of the second leaves
as many in every state, and raises the effect of the cause as it lowers the effect back. Just enough are sent for the
consequence's rate with the cause to be the stated multiple of its rate without, whatever else people have.
"""

import numpy as np

from chronic_db.policy.direction import Direction
from chronic_db.states import Floats, Ints, bits, condition_count, ratio
from chronic_db.stationary.turns import SUREST, chances_from_pull, move_to_condition, take_turn

_ROUNDS = 8  # sending people changes how many are at risk, and other pairs' effects; each round cuts that tenfold


def directed_chances(pull: Floats, people: Floats, order: Ints, direction: Direction, effects: Floats) -> Floats:
    """Give the chances of onset, for turns in `order`, that meet RAS's margins and show the study's stated effects.

    Within a tick, each condition in turn comes to some of the people free of it. `pull` is the column factors of RAS
    (iterative proportional fitting), and `people` are those in each state before onset; both have the shape (chains,
    2**n). `effects` (chains, n, n) is what the column's condition multiplies the row's onset by. Where the surveys show
    too little association for an effect, it is made as large as they allow. The result has the shape (chains, n, 2**n).
    """
    staged_order = _earlier_stages_first(order, direction)
    chances = chances_from_pull(pull, staged_order)
    if not direction.stated.any():
        return chances

    flows = np.zeros(chances.shape)  # the people who get each condition, by the state that they come from
    moving = people.copy()
    for bit in staged_order:
        flows[:, bit] = take_turn(moving, chances[:, bit], bit)
    # People who get both of a pair are sent by way of the cause first, until it has its effect. That changes who is at
    # risk, and the other pairs' effects, so it is repeated.
    for _ in range(_ROUNDS):
        for cause, consequence in direction.raised:
            at_risk = _at_risk(people, flows, order)
            _send_by_cause(flows, at_risk, cause, consequence, effects[:, consequence, cause])
    at_risk = _at_risk(people, flows, order)
    directed = np.clip(ratio(flows, at_risk), 0, SUREST)
    return np.where(at_risk > 0, directed, chances)


def _earlier_stages_first(order: Ints, direction: Direction) -> Ints:
    """Put off each condition's turn in `order` until the earlier stages that it requires have had theirs.

    `order` and the result list the conditions' bits. The fitted flows can take somebody through two stages in one tick,
    and they must pass the earlier one first.
    """
    waiting = list(order)

    def is_ready(bit: int) -> bool:
        return not any((earlier, bit) in direction.required for earlier in waiting)

    staged = []
    while waiting:
        first_ready = next(bit for bit in waiting if is_ready(bit))
        staged.append(first_ready)
        waiting.remove(first_ready)
    return np.array(staged)


def _at_risk(people: Floats, flows: Floats, order: Ints) -> Floats:
    """Count the people in each state when each condition's turn comes. Shape (chains, n, 2**n).

    They start as `people` (chains, 2**n), and each turn in `order` moves its condition's `flows` of them.
    """
    people = people.copy()
    at_risk = np.zeros(flows.shape)
    for bit in order:
        at_risk[:, bit] = people
        move_to_condition(people, flows[:, bit], bit)
    return at_risk


def _send_by_cause(flows: Floats, at_risk: Floats, cause: int, consequence: int, effect: Floats) -> None:
    """Send people by the cause first, not the consequence first, until the cause has its `effect` on the other's onset.

    This changes `flows` (chains, n, 2**n) in place, and leaves as many people in every state at the end. With F the
    flows into the consequence and N the people `at_risk` of it, the number sent solves

        (F(with the cause) + sent) / N(with the cause) = chance ratio * (F(without) - sent) / N(without)

    `effect` (chains,) is a ratio of rates, so with q = F(without) / N(without),

        chance ratio = (1 - (1 - q)**effect) / q
    """
    has = bits(condition_count(flows))
    neither = np.flatnonzero((has[:, cause] == 0) & (has[:, consequence] == 0))
    with_cause = neither + (1 << cause)
    with_consequence = neither + (1 << consequence)
    flow_without, flow_with = flows[:, consequence, neither], flows[:, consequence, with_cause]
    risk_without, risk_with = at_risk[:, consequence, neither], at_risk[:, consequence, with_cause]

    chance_without = np.clip(ratio(flow_without, risk_without), 1 - SUREST, SUREST)
    chance_with = 1 - (1 - chance_without) ** effect[:, None]
    chance_ratio = chance_with / chance_without
    imbalance = chance_ratio * risk_with * flow_without - risk_without * flow_with
    sent = ratio(imbalance, risk_without + chance_ratio * risk_with)

    # No flow may fall below zero, or take more people than are there. A negative number sends people the other way.
    cause_first = flows[:, cause, neither]
    cause_second = flows[:, cause, with_consequence]
    room_for_cause_second = np.maximum(at_risk[:, cause, with_consequence] - cause_second, 0)
    most_sent_back = np.minimum(np.minimum(cause_first, flow_with), room_for_cause_second)
    most_sent = np.minimum(flow_without, cause_second)
    sent = np.clip(sent, -most_sent_back, most_sent)

    flows[:, cause, neither] += sent
    flows[:, consequence, with_cause] += sent
    flows[:, consequence, neither] -= sent
    flows[:, cause, with_consequence] -= sent
