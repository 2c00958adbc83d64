"""The check that the board calculates a burst as this computer's build of the core does."""

from dataclasses import replace

import numpy as np

from zburst.core._native import lib
from zburst.link.burst import Burst
from zburst.link.causes import BoardError
from zburst.link.driver import Driver
from zburst.link.replay import NotReplayable, Replay
from zburst.selftest.check import Check, verdict
from zburst.sources import VERSION

NAME = "arithmetic"
NO_SAMPLES = Check(NAME, None, "this board fits its samples as they come, and sends none")
CHIP_RATES_HZ = (1500.0, 500.0)  # The samples of the second fit on a line of 115,200 baud.
ROUNDINGS = 1.0  # Simulated boards stay within about a fifth of this.
# Rounding can decide whether a faint tone is taken out. That does not repeat, and a fault does.
TRIES = 3
SIGMAS = 5.0  # Of the noise of a pack's sensor.
COARSEST = 0.25  # Of |Z|. To agree no better than this says nothing.
ADVICE = (
    "The board's result does not follow from its own samples. Flash an image built from this "
    "zburst's unchanged sources. If it fails again, suspect the compiler, and the processor's "
    "supply, clock and flash settings."
)


def check_arithmetic(board: Driver, burst: Burst) -> Check:
    if (theirs := board.info.firmware_version) != VERSION:
        return Check(NAME, None, f"firmware {theirs} may rightly differ from zburst {VERSION}")
    for _ in range(TRIES):
        if (check := _try(board, burst)).passed is not False:
            break
    return check


def _try(board: Driver, burst: Burst) -> Check:
    for rate_hz in CHIP_RATES_HZ:
        try:
            return _compare(board.replayed(replace(burst, chip_rate_hz=rate_hz)))
        except NotReplayable as why:
            return Check(NAME, None, str(why))
        except BoardError as error:
            if error.code != lib.ZB_ERROR_LINK_TOO_SLOW:
                raise
    return Check(NAME, None, f"{board.info.baud} baud is too slow for a burst's samples")


def _compare(replay: Replay) -> Check:
    board, host = replay.board, replay.host
    assert board.sigma_ohm is not None and host.sigma_ohm is not None
    if len(board) != len(host) or not np.allclose(board.frequency_hz, host.frequency_hz, 1e-6, 0):
        return Check(NAME, False, "the bands' frequencies are not this computer's", ADVICE)
    apart, size = abs(board.impedance_ohm - host.impedance_ohm), abs(host.impedance_ohm)
    # Where the removal of drift enlarges the noise, it enlarges the rounding too.
    enlarged = np.maximum(host.sigma_ohm / np.median(host.sigma_ohm), 1)
    allowed = ROUNDINGS * replay.rounding_ohm * enlarged
    cause, remedy = "the samples' rounding", ""
    if replay.has_pack_noise:
        allowed += SIGMAS * host.sigma_ohm
        cause, remedy = "the noise of the pack's sensor", "; unplug it for a finer check"
    else:
        apart = np.maximum(apart, abs(board.sigma_ohm - host.sigma_ohm))
    if np.median(allowed / size) > COARSEST:
        return Check(NAME, None, f"{cause} hides so small a burst{remedy}")
    worst = np.argmax(apart / allowed)
    figure = (
        f"{100 * apart[worst] / size[worst]:.2g} % from this computer's, where {cause} allows "
        f"{100 * allowed[worst] / size[worst]:.2g} %{remedy}"
    )
    return verdict(NAME, figure, (not apart[worst] <= allowed[worst], ADVICE))
