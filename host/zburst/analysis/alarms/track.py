"""One resistance of one cell through time, and whether it stands too high.

A value is the logarithm of the resistance over what is expected of it in that turn.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

DAY_S = 86400.0
BLOCK_S, BLOCKS = 5 * DAY_S, 7  # The oldest two blocks are "a month ago".
QUICK = 0.3  # The weight of a turn in the quick mean.
# The slow mean evens out the warmth of each day's load: a cell 2 K colder looks like a grown arc.
SLOW_S = 2 * DAY_S
SIGMAS = 5.0  # A rise must also be this far out of the noise.
MONTH, FIRST, OTHERS = range(3)


class Limits(NamedTuple):
    """The rise that is too much: since a month ago, since the start, and over the other cells."""

    month: float
    first: float
    others: float
    follows_warmth: bool  # If so, the month's rise is judged by the slow mean.


@dataclass(slots=True)
class Track:
    accepted: bool = False  # It may then be unlike the others.
    count: int = 0
    time: float = 0.0
    latest: list[float] = field(default_factory=list)
    quick: float = 0.0
    slow: float = 0.0
    variance: float = 0.0  # Of one value.
    first: float = 0.0
    first_count: int = 0
    blocks: list[float] = field(default_factory=list)  # The means of those that have ended.
    block_began: float = 0.0
    block_sum: float = 0.0
    block_count: int = 0
    rule: int | None = None  # The limit that it is over.
    since: float = 0.0
    rise: float = 0.0

    def add(self, value: float, variance: float, time: float, limits: Limits) -> None:
        self.latest = latest = [*self.latest[-4:], value]
        value = sorted(latest)[(len(latest) - 1) // 2]  # Two wild spectra count for nothing.
        self.count += 1
        share = 1 / max(1, self.count - 2)  # The means start afresh with the first true median.
        quick = max(share, QUICK)
        self.quick += quick * (value - self.quick)
        self.variance += quick * (variance - self.variance)
        slow = max(share, min((time - self.time) / SLOW_S, QUICK))
        self.slow += slow * (value - self.slow)
        self.time = time
        self._judge(value, limits, quick, slow if limits.follows_warmth else quick)
        if self.rule is None:  # What is wrong must not become the past that it is judged by.
            self._remember(value, limits)

    def _judge(self, value: float, limits: Limits, quick: float, monthly: float) -> None:
        """An alarm ends when half of its rise has gone. The weights are those of the means."""
        blocks = self.blocks
        past = (blocks[0] + blocks[1]) / 2 if len(blocks) > 1 else self.first
        has_past = self.count > 3 and self.first_count
        rises = (
            (self.slow if limits.follows_warmth else self.quick) - past if has_past else 0.0,
            self.quick - self.first if has_past else 0.0,
            0.0 if self.accepted else self.quick,
        )
        if self.rule is not None and rises[self.rule] < limits[self.rule] / 2:
            self.rule = None
        if self.rule is None:
            for rule in MONTH, FIRST, OTHERS:
                weight = monthly if rule == MONTH else quick
                if rises[rule] > limits[rule] and rises[rule] > self._noise(weight):
                    self.rule, self.since, self.rise = rule, self.time, rises[rule]
                    break
            else:
                return
        # The means lag behind a step. The figure moves only when it is well out, to be no news.
        now = value - (past, self.first, 0.0)[self.rule]
        if self.since == self.time or abs(now - self.rise) > max(self.rise / 3, self._noise(1)):
            self.rise = max(now, rises[self.rule])

    def _noise(self, weight: float) -> float:
        """How far noise may part a mean, whose newest value has this weight, from the past."""
        left = weight / (2 - weight) + (1 / self.first_count if self.first_count else 0)
        return SIGMAS * math.sqrt(self.variance * left)

    def _remember(self, value: float, limits: Limits) -> None:
        if self.count <= 3 or not self.first_count:
            self.block_began, self.block_sum, self.block_count = self.time, 0.0, 0
        elif not self.blocks and self.first_count:  # A young mean would swallow a step.
            step = limits.first if limits.follows_warmth else limits.month
            if value - self.first > max(step, SIGMAS * math.sqrt(self.variance)):
                return
        self.block_sum += value
        self.block_count += 1
        if not self.blocks:
            self.first, self.first_count = self.block_sum / self.block_count, self.block_count
        if abs(self.time - self.block_began) >= BLOCK_S:
            self.blocks = [*self.blocks[1 - BLOCKS :], self.block_sum / self.block_count]
            self.block_began, self.block_sum, self.block_count = self.time, 0.0, 0
