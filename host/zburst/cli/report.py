"""Make one self-contained HTML page of a spectrum, a scan or a monitor's folder or .db file.

It has the spectrum, its Kramers-Kronig verdict, a fit, the DRT, trends and the data's origin.
"""

from argparse import ArgumentParser, Namespace

from zburst.cli.diagnosis import add_band_option, band_of
from zburst.cli.output import saving, tell
from zburst.cli.reading import add_reading_options, load_spectra


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="FILE_OR_DIR", help="a spectrum, a folder, or a monitor's .db file")
    add("-o", "--output", required=True, metavar="OUT.html", help="the page to write")
    add(
        "--circuit",
        help="the circuit to fit, as for `zburst fit` (default: one, chosen for the whole series)",
    )
    add_band_option(parser)
    add(
        "--all",
        action="store_true",
        help="analyse every spectrum of a long series (default: an even selection)",
    )
    add_reading_options(parser, spectra=True)


def run(options: Namespace) -> None:
    from zburst.pages.report.writing import make_report

    with saving("the report", options.output):
        unread = make_report(
            options.source,
            options.output,
            lambda path: load_spectra(str(path), options),
            circuit=options.circuit,
            band_hz=band_of(options),
            analyse_all=options.all,
        )
        for text in unread:
            tell(f"Warning: Left out {text}")
