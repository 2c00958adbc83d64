import numpy as np
import pytest
from zburst.core._native import ffi, lib

from tests.equivalence import within
from tests.simulators import bursts as simulation
from zburst.reference.sequences import chips, line_signs

PRIMES = [n for n in range(3, 1668) if all(n % d for d in range(2, n))]
KINDS = {"dst": lib.ZB_SEQUENCE_DST, "qrt": lib.ZB_SEQUENCE_QRT}


def from_core(kind, prime):
    sequence = ffi.new("zb_sequence *")
    assert lib.zb_sequence_init(sequence, KINDS[kind], prime) == lib.ZB_OK
    return (
        np.array([function(sequence, n) for n in range(sequence.length)])
        for function in (lib.zb_sequence_at, lib.zb_sequence_line_sign)
    )


def test_the_papers_examples():
    _, signs = from_core("qrt", 7)
    assert np.flatnonzero(signs > 0).tolist() == [1, 2, 4]
    _, signs = from_core("dst", 7)
    assert np.flatnonzero(signs).tolist() == [1, 5, 11, 13, 17, 19, 23, 25, 29, 31, 37, 41]
    assert np.flatnonzero(signs < 0).tolist() == [1, 5, 17, 25, 37, 41]
    assert np.count_nonzero(line_signs("dst", 1667)) == 2222


@pytest.mark.equivalence("Sequences")
@pytest.mark.parametrize(("kind", "primes"), [("qrt", PRIMES), ("dst", PRIMES[1:20] + PRIMES[-3:])])
def test_the_dft_is_the_line_signs_times_an_eigenvalue(kind, primes):
    for prime in primes:
        sequence, signs = from_core(kind, prime)
        assert np.array_equal(sequence, simulation.chips(kind, prime))
        within("steps", sequence - chips(kind, prime), 0, "levels")
        apart = signs[: 2 * len(signs) // 3 + 1] - line_signs(kind, prime)
        within("signs of the lines", apart, 0, "levels")
        lines = np.fft.fft(sequence, norm="ortho")
        eigenvalue = lines[1] * signs[1]
        assert abs(eigenvalue) == pytest.approx(1 if kind == "qrt" else np.sqrt(2))
        within("signs of the lines, against the FFT", lines - eigenvalue * signs, 1e-9, "ppb")


@pytest.mark.parametrize(("kind", "prime"), [(0, 3), (1, 2), (1, 1), (0, 25), (1, 1669), (2, 7)])
def test_invalid_sequences_are_refused(kind, prime):
    assert lib.zb_sequence_init(ffi.new("zb_sequence *"), kind, prime) == lib.ZB_ERR_ARGUMENT
