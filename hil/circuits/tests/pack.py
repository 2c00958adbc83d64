"""Benches for the pack board, in the states in which its firmware would put it."""

from hil.circuits.bench import LOGIC_V, REFERENCE_V, Bench, square
from zburst.converters import CODES
from zburst.virtual.boards import design

SPEC, ANALOG = design("pack").spec, design("pack").front_end
RANGES = range(SPEC.range_count)
TOP = RANGES[-1]
CODE_V = REFERENCE_V / CODES
MIDDLE_V = REFERENCE_V / 2
AMPERES_PER_VOLT = SPEC.current.span / 1e6 / REFERENCE_V
CHIP_S = 1 / 1500
CHANNELS = ["voltage", "guard", "currents", "dither"]
POWER = ["stage", "output"]


def gain(number):
    return REFERENCE_V / (SPEC.ranges[number].span_uv / 1e6)


def select(bench, number):
    for bit in range(3):
        bench.drive(f"RANGE_{bit}", LOGIC_V * (number >> bit & 1))


def stop_dither(bench):
    """Hold the triangle at its mean."""
    bench.drive("DITHER", 0)
    bench.drive("dither_slope", MIDDLE_V)


def channels(number=0, sheets=(), **options):
    """The measuring side, tracking. A current source on OUTPUT can stand in for the stage."""
    bench = Bench("pack", [*CHANNELS, "output", *sheets], **options)
    select(bench, number)
    stop_dither(bench)
    for net, volts in (("HOLD", 0), ("RUN", LOGIC_V), ("RUN_DISCHARGE", LOGIC_V)):
        bench.drive(net, volts)
    return bench


def holding(number, **options):
    """For small signals: holding, with one ampere of AC in the stage's place."""
    bench = channels(number, **options)
    bench.drive("HOLD", LOGIC_V)
    # The steady state of a capacitor in series is whatever it last tracked.
    bench.lines += ["Rtracked voltage_held voltage_minus 1k ac=1e15 noisy=0", "Iac 0 output 0 ac 1"]
    return bench


def running(sheets=(), **options):
    """The power stage, already on."""
    bench = Bench("pack", [*POWER, *sheets], **options)
    bench.drive("RUN", LOGIC_V)
    bench.drive("RUN_DISCHARGE", LOGIC_V)
    return bench


def guarded(sheets=(), enable_s=2e-4, alive_s=0.02, **options):
    """The power stage behind its enable, which rises at that time."""
    bench = Bench("pack", [*POWER, "enable", "processor", *sheets], **options)
    bench.drive("STAGE_ENABLE", [(0, 0), (enable_s, LOGIC_V)])
    bench.drive("KEEP_ALIVE", [(max(at - 9e-4, 0), level) for at, level in square(1e-3, alive_s)])
    return bench


def plug_in(bench, volts=7.5):
    """The supply, behind a metre of cable."""
    bench.drive("adapter", volts)
    inlet = bench.pin("inlet", "+")
    bench.lines += [
        "Rcable adapter cable 0.04",
        f"Lcable cable {inlet} 1u",
        f"Rloss cable {inlet} 100",
    ]
