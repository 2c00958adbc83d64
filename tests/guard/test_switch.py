"""What the guard does otherwise on a board whose stage is a switch."""

import numpy as np
import pytest

from tests.guard.bare import BLOCK, LEAD, Guard, words_for

CELL, IDLE = 2807, 3724  # codes on the bleed board: 3.7 V, and no current
ON = IDLE - 1862  # 0.75 A
OFF_THEN_ON = np.array([0, 1500 << 16], np.uint32)


def judge(first_half, second_half, *, switch=True):
    """The verdict on one block that should be off and then on."""
    guard = Guard("bleed")
    guard.spec.bleed_mohm *= switch
    assert guard.arm(samples_per_slot=BLOCK // 2, highest_ua=0, lowest_ua=-750_000) is None
    for _ in range(LEAD):
        assert guard.take(words_for(np.full(BLOCK, IDLE), CELL), OFF_THEN_ON) is None
    currents = np.repeat([first_half, second_half], BLOCK // 2)
    return guard.take(words_for(currents, CELL), OFF_THEN_ON)


@pytest.mark.parametrize(
    ("first_half", "second_half", "cause"),
    [
        (IDLE, ON, None),
        (ON, ON, "not-following"),
        (IDLE, IDLE, "not-following"),
        (IDLE, 62, "overcurrent"),
    ],
    ids=["sound", "stuck on", "open", "shorted resistor"],
)
def test_one_block_that_is_half_on_shows_each_fault(first_half, second_half, cause):
    assert judge(first_half, second_half) == cause


@pytest.mark.parametrize("halves", [(ON, ON), (IDLE, 62)])
def test_another_stage_is_given_the_benefit_of_one_block(halves):
    assert judge(*halves, switch=False) is None
