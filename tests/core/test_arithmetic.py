import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from zburst.core._native import lib

from tests.equivalence import within
from zburst.core.burst import to_complex

CORE = Path(__file__).parents[2] / "c_core"
parts = st.integers(-(2**63), 2**63 - 1)
numbers = st.builds(lib.zb_scaled_from, parts, parts, st.integers(-100, 100))


@pytest.mark.equivalence("Arithmetic")
@settings(max_examples=300)
@given(numbers, numbers)
def test_scaled_arithmetic_is_good_to_26_bits(a, b):
    x, y = to_complex(a), to_complex(b)
    for name, found, expected, size, bits in [
        ("sum", lib.zb_scaled_add(a, b), x + y, max(abs(x), abs(y)), 26),
        ("difference", lib.zb_scaled_sub(a, b), x - y, max(abs(x), abs(y)), 26),
        ("product", lib.zb_scaled_mul(a, b), x * y, None, 26),
        ("quotient", lib.zb_scaled_div(a, b), x / y if y else 0, None, 25),
        ("squared size", lib.zb_scaled_norm(a), abs(x) ** 2, None, 26),
        ("square root", lib.zb_scaled_sqrt(a), max(x.real, 0) ** 0.5, None, 26),
    ]:
        apart = (to_complex(found) - expected) / (size or abs(expected) or np.finfo(float).tiny)
        within(name, apart, 2**-bits, "ppb")
    apart = lib.zb_scaled_to_fixed(a, 3) - np.clip(8 * x.real, 1 - 2**31, 2**31 - 1)
    within("to fixed point", apart, 1, "last bits")


def test_less_is_strict_and_goes_by_the_real_parts():
    values = [lib.zb_scaled_from(n, 7 - n, 3) for n in (-5, 0, 1, 2**20)]
    for m, a in enumerate(values):
        assert [lib.zb_scaled_less(a, b) for b in values] == [m < n for n in range(len(values))]


@pytest.mark.equivalence("Arithmetic")
def test_the_phasor_is_within_four_units():
    corners = (np.arange(2048)[:, None] * 2**21 + [-1, 0]).ravel() % 2**32
    turns = np.r_[corners, np.random.default_rng(0).integers(0, 2**32, 4000)]
    phasors = np.array([complex(p.re, p.im) for p in map(lib.zb_phasor, turns.tolist())])
    within("phasor", phasors - 2**31 * np.exp(2j * np.pi * turns / 2**32), 4, "last bits")


def test_the_tables_are_what_their_script_makes():
    made = runpy.run_path(str(CORE / "tools/make_tables.py"))["source"]()
    stored = (CORE / "src/tables.c").read_text()
    made, stored = (np.array(re.findall(r"-?\d+", text), dtype=int) for text in (made, stored))
    np.testing.assert_allclose(made, stored, atol=2)
