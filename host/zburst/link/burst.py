"""A ternary burst, as the board is asked for it and as it comes back."""

import math
from dataclasses import dataclass

import numpy as np

from zburst.core._native import lib
from zburst.core.burst import to_quality
from zburst.errors import ZburstError
from zburst.link.frames import pack
from zburst.link.info import BoardInfo
from zburst.link.results import provenance, samples_from, spectrum_from
from zburst.link.run import Outcome
from zburst.methods.quality import assess
from zburst.record import Record
from zburst.spectrum import Spectrum

SEQUENCES = {"dst": lib.ZB_SEQUENCE_DST, "qrt": lib.ZB_SEQUENCE_QRT}
DRIFTS = {"auto": lib.ZB_DRIFT_AUTO, "paper": lib.ZB_DRIFT_PAPER, "none": lib.ZB_DRIFT_NONE}
PRIMES = [
    n for n in range(7, lib.ZB_PRIME_MAX + 1) if all(n % k for k in range(2, math.isqrt(n) + 1))
]
MIN_AMPLITUDE_A = 0.001


@dataclass(frozen=True, kw_only=True)
class Burst:
    """A DST of 6 × ``prime`` chips or a QRT of ``prime``, each chip 0 or ±``amplitude_a``.

    More than one period is the steady-state mode: the first is dropped and the rest averaged.
    The board takes the nearest chip rate that its timer can make.
    """

    sequence: str = "dst"
    amplitude_a: float = 1.0
    prime: int = 1667
    chip_rate_hz: float = 1500.0
    periods: int = 1
    drift: str = "auto"

    def request(self, info: BoardInfo, send_samples: bool) -> tuple[int, bytes]:
        self._check(info)
        return lib.ZB_MSG_START_BURST, pack(
            "zb_burst_settings",
            sequence=SEQUENCES[self.sequence],
            prime=self.prime,
            chip_rate_millihz=round(self.chip_rate_hz * 1e3),
            amplitude_ua=round(self.amplitude_a * 1e6),
            periods=self.periods,
            drift=DRIFTS[self.drift],
            send_samples=send_samples,
        )

    def spectrum(self, outcome: Outcome, info: BoardInfo) -> Spectrum:
        quality = to_quality(outcome.parts[0].body.burst_summary.quality)
        spectrum = spectrum_from(outcome, self._metadata(outcome, info))
        return assess(spectrum, quality, self.amplitude_a)

    def record(self, outcome: Outcome, info: BoardInfo) -> Record:
        """The analysed periods, at two samples a chip."""
        chips = self.prime * (6 if self.sequence == "dst" else 1)
        total = 2 * chips * max(1, self.periods - 1)
        arrival, current, voltage = samples_from(outcome, info)
        index = (arrival + lib.ZB_TAP_START) % total
        order = np.argsort(index)
        metadata = self._metadata(outcome, info) | {"lost_samples": str(total - len(index))}
        del metadata["drift"], metadata["periods"]  # They describe the spectrum alone.
        time = index[order] / (2 * _chip_rate_hz(outcome))
        return Record(time, current[order], voltage[order], metadata)

    def _metadata(self, outcome: Outcome, info: BoardInfo) -> dict[str, str]:
        return provenance(outcome, info) | {
            "method": self.sequence,
            "amplitude_a": f"{self.amplitude_a:g}",
            "prime": str(self.prime),
            "chip_rate_hz": f"{_chip_rate_hz(outcome):.12g}",
            "periods": str(self.periods),
            "drift": self.drift,
        }

    def _check(self, info: BoardInfo) -> None:
        for name, choices in (("sequence", SEQUENCES), ("drift", DRIFTS)):
            if (value := getattr(self, name)) not in choices:
                raise ZburstError(f"The {name} is {' or '.join(choices)}, not {value!r}.")
        if self.prime not in PRIMES:
            raise ZburstError(
                f"The prime must be a prime number from {PRIMES[0]} to {PRIMES[-1]}, "
                f"and {self.prime} is not."
            )
        if self.periods not in range(1, lib.ZB_PERIODS_MAX + 1):
            raise ZburstError(f"A burst has 1 to {lib.ZB_PERIODS_MAX} periods, not {self.periods}.")
        slowest, fastest = lib.ZB_CHIP_RATE_MIN_MILLIHZ / 1e3, lib.ZB_CHIP_RATE_MAX_MILLIHZ / 1e3
        if not MIN_AMPLITUDE_A <= self.amplitude_a <= info.max_current_a:
            raise ZburstError(
                f"This board's amplitude must be {MIN_AMPLITUDE_A:g} to {info.max_current_a:g} A, "
                f"not {self.amplitude_a:g}."
            )
        if not slowest <= self.chip_rate_hz <= fastest:
            raise ZburstError(
                f"The chip rate must be {slowest:g} to {fastest:g} Hz, not {self.chip_rate_hz:g}."
            )


def _chip_rate_hz(outcome: Outcome) -> float:
    return float(lib.ZB_TIMER_HZ / outcome.parts[0].body.burst_summary.chip_ticks)
