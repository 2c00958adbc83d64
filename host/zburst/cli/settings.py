"""Show or change the limits that a board keeps in flash.

With no option it shows them. Whatever you leave out stays as it is. The board refuses or ends an
output that would pass a limit.
"""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from zburst.cli.output import add_json_option, print_json
from zburst.cli.port import add_port_options, open_board

if TYPE_CHECKING:
    from zburst.link.settings import Schedule, Settings

_LIMITS = (
    ("--min-voltage", "min_voltage_v", "V", "the cell's lowest voltage"),
    ("--max-voltage", "max_voltage_v", "V", "its highest, with the excitation's ripple"),
    ("--min-temperature", "min_temperature_c", "DEGC", "the lowest at the thermistor, in °C"),
    ("--max-temperature", "max_temperature_c", "DEGC", "the highest at the thermistor, in °C"),
    ("--max-output", "max_output_a", "A", "the most current that the board itself drives"),
    ("--max-current", "max_current_a", "A", "the most that it senses, with any load"),
    ("--max-duration", "max_duration_s", "S", "the longest that one output may last"),
    ("--max-charge", "max_charge_c", "C", "one output's net charge; 1 Ah is 3600 C"),
    ("--tolerance", "tolerance_a", "A", "by which the current may always miss its set-point"),
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--chemistry",
        choices=["nmc", "lfp", "lto"],
        help="set the limits of voltage and temperature to this chemistry's usual ones",
    )
    for flag, field, unit, text in _LIMITS:
        add(flag, dest=field, type=float, metavar=unit, help=text)
    add(
        "--pack-sensor",
        type=float,
        metavar="A",
        help="the rated current of the pack's sensor, on pack or stack (200 and 100 until it "
        "is set); a new rating clears its zero, and what was learned of it",
    )
    add(
        "--switch-resistance",
        dest="switch_resistance_ohm",
        type=float,
        metavar="OHM",
        help="the value of the stack board's resistor (10 until it is set)",
    )
    add(
        "--forget-calibration",
        action="store_true",
        help="erase the calibration, and measure uncorrected",
    )
    add_json_option(parser)
    add_port_options(parser, without=["--switch-resistance"])


def run(options: Namespace) -> None:
    from zburst.methods.calibration import Calibration

    given = {field: getattr(options, field) for _, field, *_ in _LIMITS}
    changes = {field: value for field, value in given.items() if value is not None}
    switch_ohm = options.switch_resistance_ohm
    if (options.port or os.environ.get("ZBURST_PORT")) != "sim":  # There it is the part's too.
        options.switch_resistance_ohm = None
    with open_board(options) as board:
        settings = board.settings()
        others = options.chemistry or options.forget_calibration or options.pack_sensor is not None
        if changes or others or switch_ohm is not None:
            limits = board.limits_for(options.chemistry) if options.chemistry else settings.limits
            settings = board.configure(
                limits=replace(limits, **changes),
                calibration=Calibration() if options.forget_calibration else None,
                pack_sensor_a=options.pack_sensor,
                switch_ohm=switch_ohm,
                leads=() if options.forget_calibration else None,
                pack_zero_a=0.0 if options.forget_calibration else None,
            )
    show(settings, options)


def show(settings: "Settings", options: Namespace) -> None:
    if options.json:
        print_json(asdict(settings))
        return
    limits = settings.limits
    sensed_a = min(limits.max_current_a, settings.pack_sensor_a or limits.max_current_a)
    lines = {
        "Voltage": f"{limits.min_voltage_v:g} to {limits.max_voltage_v:g} V",
        "Temperature": f"{limits.min_temperature_c:g} to {limits.max_temperature_c:g} °C",
        "Current": f"{limits.max_output_a:g} A of output, {sensed_a:g} A sensed",
        "Tolerance": f"{limits.tolerance_a:g} A, or a third of the output's peak",
        "One output": f"{limits.max_duration_s:g} s, {limits.max_charge_c:g} C net",
        "Calibration": str(settings.calibration),
        "Schedule": _describe(settings.schedule),
    }
    if settings.pack_sensor_a:
        lines["Pack sensor"] = f"±{settings.pack_sensor_a:g} A"
    if settings.pack_zero_a:
        lines["Pack sensor"] += f", less a zero of {settings.pack_zero_a:z.3f} A"
    if settings.switch_ohm:
        lines["Resistor"] = f"{settings.switch_ohm:g} ohm across the string"
    lines |= {f"Cell {leads.cell}": str(leads) for leads in settings.leads}
    for name, text in lines.items():
        print(f"{name:<13}{text}")


def _describe(schedule: "Schedule") -> str:
    from zburst.link.cells import listed
    from zburst.link.string_burst import StringBurst

    burst = schedule.burst
    cells = f" on cells {listed(schedule.cells)}" if schedule.cells else ""
    when = f"every {schedule.every_s} s{cells} and" if schedule.every_s else "only"
    if isinstance(burst, StringBurst):
        how = "the pack's load" if burst.listen else "the switch"
        return f"{when} by the button: every cell, by {burst.duration_s:g} s of {how}"
    offset = f" on {burst.offset_a:g} A" if burst.offset_a else ""
    size = f"{burst.amplitude_a:g} A" if burst.amplitude_a else "what the resistor gives"
    return (
        f"{when} by the button: {burst.sequence} of {size}{offset}, "
        f"prime {burst.prime}, {burst.chip_rate_hz:g} steps a second"
    )
