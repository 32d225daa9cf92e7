"""Make a tick's onset show the effects that the study states, while it meets the same margins.

People come to have both a cause and its consequence by two ways:

    neither -> the cause alone -> both          neither -> the consequence alone -> both

RAS gives each condition the same effect on the other. Sending some people by the first way instead of the second leaves
as many in every state, and raises the effect of the cause as it lowers the effect back. Just enough are sent for the
consequence's rate with the cause to be the stated multiple of its rate without, whatever else people have.
"""

import numpy as np

from chronic_db.policy.direction import Direction
from chronic_db.states import Floats, Ints, bits, condition_count, halves, ratio
from chronic_db.stationary.turns import SUREST, chances_from_pull, take_turn

_ROUNDS = 8  # sending people changes how many are at risk, and other pairs' effects; each round cuts that tenfold


def directed_chances(pull: Floats, people: Floats, order: Ints, direction: Direction, effects: Floats) -> Floats:
    """The chances for turns in `order`, from RAS's `pull` and the `people` before onset (chains, 2**n).

    `effects` (chains, n, n) is that of the column's condition on the row's. Where the surveys show too little
    association for an effect, it is made as large as they allow.
    """
    staged = _earlier_stages_first(order, direction)
    chances = chances_from_pull(pull, staged)
    if not direction.stated.any():
        return chances
    moving, flows = people.copy(), np.zeros(chances.shape)
    for bit in staged:
        flows[:, bit] = take_turn(moving, chances[:, bit], bit)
    for _ in range(_ROUNDS):
        for cause, consequence in direction.raised:
            _send_by_cause(flows, _at_risk(people, flows, order), cause, consequence, effects[:, consequence, cause])
    at_risk = _at_risk(people, flows, order)
    return np.where(at_risk > 0, np.clip(ratio(flows, at_risk), 0, SUREST), chances)


def _earlier_stages_first(order: Ints, direction: Direction) -> Ints:
    """Whoever RAS takes through two stages in one tick must pass the earlier one first."""
    waiting, staged = list(order), []
    while waiting:
        staged.append(next(bit for bit in waiting if not any((other, bit) in direction.required for other in waiting)))
        waiting.remove(staged[-1])
    return np.array(staged)


def _at_risk(people: Floats, flows: Floats, order: Ints) -> Floats:
    """The people in each state when each condition's turn comes. Shape (chains, n, 2**n)."""
    people, at_risk = people.copy(), np.zeros(flows.shape)
    for bit in order:
        at_risk[:, bit] = people
        people -= flows[:, bit]
        halves(people, bit)[1][...] += halves(flows[:, bit], bit)[0]
    return at_risk


def _send_by_cause(flows: Floats, at_risk: Floats, cause: int, consequence: int, effect: Floats) -> None:
    """Change `flows` (chains, n, 2**n) in place. With F the consequence's flows and N the people at risk of it, solve

    (F(with the cause) + sent) / N(with the cause) = odds * (F(without) - sent) / N(without)

    where `odds` is the ratio of chances that the `effect` on the rate comes to.
    """
    has = bits(condition_count(flows))
    neither = np.flatnonzero((has[:, cause] == 0) & (has[:, consequence] == 0))
    with_cause, with_consequence = neither + (1 << cause), neither + (1 << consequence)
    flow_without, flow_with = flows[:, consequence, neither], flows[:, consequence, with_cause]
    risk_without, risk_with = at_risk[:, consequence, neither], at_risk[:, consequence, with_cause]

    chance_without = np.clip(ratio(flow_without, risk_without), 1 - SUREST, SUREST)
    odds = (1 - (1 - chance_without) ** effect[:, None]) / chance_without
    sent = ratio(odds * risk_with * flow_without - risk_without * flow_with, risk_without + odds * risk_with)

    # No flow may fall below zero, or take more people than are there.
    room_back = np.maximum(at_risk[:, cause, with_consequence] - flows[:, cause, with_consequence], 0)
    fewest = -np.minimum(np.minimum(flows[:, cause, neither], flow_with), room_back)
    most = np.minimum(flow_without, flows[:, cause, with_consequence])
    sent = np.clip(sent, fewest, most)
    flows[:, cause, neither] += sent
    flows[:, consequence, with_cause] += sent
    flows[:, consequence, neither] -= sent
    flows[:, cause, with_consequence] -= sent
