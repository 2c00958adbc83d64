"""Choose a pulse or a burst, or write a sequence for a cycler, a load or a generator to play.

--tau gives a pulse, and --band alone a burst for a zburst board. Any option of the table makes it
a sequence for another source, which is not bound by the board's rates.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from zburst.cli.output import add_json_option, print_json, saving, tell
from zburst.errors import ZburstError
from zburst.warning_codes import Coded, warnings_json

if TYPE_CHECKING:
    from zburst.methods.design import BurstDesign, PulseDesign
    from zburst.methods.sequence_table import SequenceTable

SHAPE = ("sequence", "levels", "amplitude_a", "offset_a", "layout")
TABLE_OPTIONS = ("output", "prime", "chip_rate_hz", "max_rows", *SHAPE)
# Rows of the log in each step. With fewer than the first, aliases spoil a ratio of DFTs. The fit
# in time needs about the second to see how an arc rises within a step.
ROWS_FOR_DFT, ROWS_FOR_FIT = 16, 8
ONE_ROW_TOP = 0.2  # of the step rate, which is as high as one row a step can be trusted


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--tau",
        type=float,
        nargs="+",
        metavar="S",
        help="design a pulse for these time constants, in seconds",
    )
    add(
        "--band",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="design a burst for the frequencies from LOW to HIGH, in Hz",
    )
    add(
        "--prime",
        type=int,
        metavar="P",
        help="or give the prime that sets the sequence's length, with --chip-rate",
    )
    add_json_option(parser)
    add = parser.add_argument_group("the table").add_argument
    add("-o", "--output", metavar="FILE", help="save the sequence as .csv or .xlsx")
    add(
        "--chip-rate",
        dest="chip_rate_hz",
        type=float,
        metavar="HZ",
        help="steps a second (default: what --band needs)",
    )
    add(
        "--method",
        dest="sequence",
        choices=("dst", "qrt"),
        help="the sequence: dst has 6P steps, and qrt has P (default: dst, or qrt with two levels)",
    )
    add(
        "--levels",
        type=int,
        choices=(2, 3),
        help="how many values the current takes; 2 suits a switch (default: 3)",
    )
    add(
        "--amplitude",
        dest="amplitude_a",
        type=float,
        metavar="A",
        help="the current each way from the offset (default: 1)",
    )
    add(
        "--offset",
        dest="offset_a",
        type=float,
        metavar="A",
        help="a current underneath, positive into the cell (default: 0)",
    )
    add(
        "--max-rows",
        type=int,
        metavar="N",
        help="shorten the sequence until its table has at most N rows (default: no limit)",
    )
    add(
        "--layout",
        choices=("time", "duration", "samples"),
        help="time (the default) has a row at each step's start and one at the end; duration "
        "has a row for each run of equal steps; samples has one value a line, with no "
        "header",
    )


def run(options: Namespace) -> None:
    from zburst.methods.design import design_burst, design_pulse

    is_table = any(getattr(options, name) is not None for name in TABLE_OPTIONS)
    design: BurstDesign | PulseDesign
    more: dict[str, Any] = {}
    if options.tau and is_table:
        raise ZburstError("A pulse has no table. Give --tau alone, or --band for a sequence.")
    if options.tau:
        design = design_pulse(*options.tau)
        before, after = _pulse_rows(design), {"On the board": _pulse_command(design)}
    elif options.band and not is_table:
        design = design_burst(*options.band)
        command = f"zburst measure --prime {design.prime} --chip-rate {design.chip_rate_hz:.7g}"
        before, after = _burst_rows(design), {"On the board": command}
    else:
        table, warnings = _chosen_table(options)
        if options.output is not None:
            _save(table, options.output)
        for warning in warnings:
            tell(f"Warning: {warning}")
        design, more = table.design, _table_json(table) | warnings_json(warnings)
        before, after = _burst_rows(design), _table_rows(table)
    if options.json:
        print_json(asdict(design) | more)
        return
    before["Duration"] = f"{design.duration_s:.4g} s"
    before["Band"] = f"{design.min_frequency_hz:.3g} to {design.max_frequency_hz:.4g} Hz"
    for name, text in (before | after).items():
        print(f"{name:<15}{text}".replace("\n", "\n" + " " * 15))


def _chosen_table(options: Namespace) -> tuple["SequenceTable", list[Coded]]:
    """With a warning if it is less than was asked for."""
    from zburst.methods.sequence_table import SequenceTable, chip_rate_for

    rate_hz, most = options.chip_rate_hz, options.max_rows
    if options.band:
        rate_hz = chip_rate_for(options.band[0], options.band[1], rate_hz)
    elif rate_hz is None or (options.prime is None and most is None):
        raise ZburstError(
            "Say what to design: --band LOW HIGH, or --chip-rate with --prime or --max-rows, "
            "or --tau for a pulse."
        )
    shape = {
        name: value for name in (*SHAPE, "prime") if (value := vars(options)[name]) is not None
    }
    shape.setdefault("sequence", "qrt" if options.levels == 2 else "dst")
    table = SequenceTable(rate_hz, **shape)
    if options.band:
        table = table.down_to(options.band[0])
    if most is not None:
        table = table.within(most)

    begins = f"begins at {table.design.min_frequency_hz:.3g} Hz"
    if options.band and not table.reaches(options.band[0]):
        short = f"{begins}, and does not reach {options.band[0]:g} Hz."
        if most is None:
            raise ZburstError(f"The longest sequence {short} Narrow the band, or split it in two.")
        return table, [
            Coded(
                "band-not-reached",
                f"The longest sequence that fits in {most} rows {short} To go lower, lower the "
                "band's top as well, or play a second, slower sequence.",
            )
        ]
    if options.prime not in (None, table.prime):
        return table, [
            Coded(
                "prime-reduced",
                f"Prime {options.prime} does not fit in {most} rows, so this is prime "
                f"{table.prime}, which {begins}.",
            )
        ]
    return table, []


def _save(table: "SequenceTable", path: str) -> None:
    from zburst.files import sheets
    from zburst.files.disk import replacing
    from zburst.files.endings import check_ending

    columns, is_workbook = table.columns, check_ending(path, "a sequence") == ".xlsx"
    header = [] if table.layout == "samples" else [[*columns]]
    rows = [*header, *zip(*(column.tolist() for column in columns.values()), strict=True)]
    with saving("the sequence", path), replacing(path) as file:
        file.write(
            sheets.workbook_bytes(rows, "sequence") if is_workbook else sheets.csv_bytes(rows)
        )


def _table_json(table: "SequenceTable") -> dict[str, Any]:
    into, out = table.charges_ah
    return asdict(table) | {
        "rows": table.rows,
        "charge_ah": into - out,
        "charge_in_ah": into,
        "charge_out_ah": out,
        "log_rate_hz": ROWS_FOR_DFT * table.chip_rate_hz,
    }


def _table_rows(table: "SequenceTable") -> dict[str, str]:
    rate, (into, out) = table.chip_rate_hz, (1e3 * ah for ah in table.charges_ah)
    name = "binary Legendre" if table.levels == 2 else table.sequence.upper()
    *lower, highest = (f"{amperes:zg}" for amperes in sorted(set(table.current_a)))
    return {
        "Sequence": f"{name}, {len(table.current_a)} steps of {1 / rate:.4g} s",
        "Current": f"{', '.join(lower)} and {highest} A, positive into the cell",
        "Charge": f"{into - out:z.4g} mAh net: {into:.4g} in, {out:.4g} out",
        "Table": f"{table.rows} rows of {','.join(table.columns)}",
        "Rows to log": (
            f"{ROWS_FOR_DFT * rate:g} a second or more ({ROWS_FOR_DFT} a step) allow the DFT.\n"
            f"{ROWS_FOR_FIT * rate:g} a second are nearly as good, through broadband.\n"
            f"{rate:g} a second still reach {ONE_ROW_TOP * rate:.3g} Hz, if you give --step-lead.\n"
            f"Avoid a whole multiple of {rate:g}: other rates show when the steps came."
        ),
    }


def _burst_rows(design: "BurstDesign") -> dict[str, str]:
    return {"Prime": str(design.prime), "Chip rate": f"{design.chip_rate_hz:.7g} Hz"}


def _pulse_rows(design: "PulseDesign") -> dict[str, str]:
    return {
        "Sampling time": f"{design.sampling_time_s:.4g} s or less",
        "On time": f"{design.on_time_s:.4g} s (at least {design.min_on_time_s:.4g} s)",
        "Rest": f"{design.rest_s:.4g} s or more",
    }


def _pulse_command(design: "PulseDesign") -> str:
    from zburst.link.stream import DURATION_MAX_S, REST_MIN_S, TOP_HZ

    if design.max_frequency_hz > TOP_HZ or design.rest_s > DURATION_MAX_S:
        return f"not possible: it reaches {TOP_HZ:g} Hz, and rests for {DURATION_MAX_S:g} s at most"
    rest_s = max(design.rest_s, 1.01 * REST_MIN_S)
    return f"zburst measure --method pulse --on-time {design.on_time_s:.4g} --rest {rest_s:.4g}"
