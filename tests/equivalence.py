"""The differences between the C core and NumPy: asserted, and kept for ``make equivalence``.

A test that compares them has ``@pytest.mark.equivalence(SUBJECT)``, and asserts by ``within``. What
it found travels in its report, which also crosses from a worker of xdist.
"""

import numpy as np
import pytest

PROPERTY = "largest difference"
SCALES = {"ppm": 1e6, "ppb": 1e9, "%": 100}
KEY = """
Each row is the largest difference that any test found, and the most that it allows. "Impedance" is
the result, and "sigma" its stated uncertainty. As a unit, a sigma is that uncertainty, so 0.2 sigma
is lost in the noise. ppm and ppb are parts per million and per billion, and a line is one step of
frequency. A bound that is nearly reached is often just the last bit of a fixed-point format."""
_found = {}


def within(what, differences, bound, unit):
    """Asserts that no difference passes the bound. For a unit in SCALES, give both as fractions."""
    __tracebackhide__ = True
    scale = SCALES.get(unit.split()[0], 1)
    largest, bound = scale * float(np.max(np.abs(differences))), scale * bound
    key = what, bound, unit
    _found[key] = float(np.maximum(largest, _found.get(key, 0)))
    assert largest <= bound, f"{what}: {largest:.3g} {unit} apart, where {bound:.3g} is allowed"


def _shown(number):
    return np.format_float_positional(number, 3, fractional=False, trim="-")


def relative(found, expected):
    return np.asarray(found) / np.asarray(expected) - 1


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    _found.clear()
    try:
        return (yield)
    finally:
        if mark := item.get_closest_marker("equivalence"):
            rows = [(mark.args[0], *key, largest) for key, largest in _found.items()]
            item.user_properties += [(PROPERTY, row) for row in rows]


def pytest_terminal_summary(terminalreporter, config):
    if config.option.markexpr != "equivalence":
        return
    table = {}
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    for report in sorted(reports, key=lambda report: report.nodeid):
        for name, row in getattr(report, "user_properties", ()):
            if name == PROPERTY:
                subject, what, bound, unit, largest = row
                table.setdefault(subject, {}).setdefault((what, bound, unit), []).append(largest)
    if not table:
        return
    write = terminalreporter.write_line
    terminalreporter.section("the C core against NumPy, on the same samples")
    write(f"{'':46}{'largest':>10}{'bound':>11}")
    for subject, rows in sorted(table.items()):
        write(subject, bold=True)
        for (what, bound, unit), each in sorted(rows.items()):
            passed = (largest := np.max(each)) <= bound
            line = f"  {what:<44}{_shown(largest):>10}{_shown(bound):>11}  {unit}"
            write(line if passed else f"{line}  FAILED", red=not passed)
    write(KEY)
