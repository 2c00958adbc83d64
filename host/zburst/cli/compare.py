"""Overlay the spectra of like cells, and name those that stand out.

The reasons are a high ohmic part (a joint), a large arc (aged, or colder) and a different voltage.
The exit status is 0 whatever is found. Scripts read `outliers` from --json.
"""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zburst.cli import diagnosis
from zburst.cli.output import check_outputs, print_json, tell
from zburst.cli.reading import add_reading_options, load_spectra
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.analysis.compare import PackComparison
    from zburst.spectrum import Spectrum

JSON_KEYS = {"ohmic": "ohmic_ohm", "arc": "arc_ohm", "voltage": "voltage_v"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "spectra",
        nargs="+",
        metavar="FILE_OR_DIR",
        help="spectra, or a folder of them, as from scan or monitor --cells",
    )
    diagnosis.add_analysis_options(parser)
    add_reading_options(parser, spectra=True)


def run(options: Namespace) -> None:
    from zburst.analysis.compare import compare_spectra

    band = diagnosis.band_of(options)
    check_outputs(options)
    spectra, skipped = _load(options)
    result = compare_spectra(spectra, band_hz=band)
    if options.json:
        print_json(_json(result) | {"skipped": skipped})
    else:
        _print(result)
    if options.plot:
        from zburst.plots.compare import comparison_figure

        diagnosis.save_figure(comparison_figure(result), options.plot)


def _load(options: Namespace) -> tuple[dict[str, "Spectrum"], list[dict[str, str]]]:
    from zburst.files.folders import files_to_compare

    spectra, skipped = {}, []
    for path in map(str, files_to_compare([*map(Path, options.spectra)])):
        try:
            sweeps = load_spectra(path, options)
        except ZburstError as error:
            skipped.append({"file": path, "reason": str(error)})
            continue
        for k, sweep in enumerate(sweeps):
            spectra[f"{path}#{k + 1}" if len(sweeps) > 1 else path] = sweep
    if not spectra:
        raise ZburstError(skipped[0]["reason"])
    for one in skipped:
        tell(f"Warning: Left out {one['reason']}")
    for name, spectrum in spectra.items():
        for text in spectrum.warnings:
            tell(f"Warning: {name}: {text}")
    return spectra, skipped


def _json(result: "PackComparison") -> dict[str, Any]:
    def each(figure: Any) -> dict[str, float | None]:
        values = {JSON_KEYS[kind]: float(figure(one)) for kind, one in result.measures.items()}
        return {key: None if math.isnan(value) else value for key, value in values.items()}

    return {
        "outliers": [
            {"file": one.name, "reason": one.reason, "kinds": one.kinds} for one in result.outliers
        ],
        "judged": result.judged,
        "summary": result.summary,
        "remarks": result.remarks,
        "band_hz": result.gauge,
        "typical": each(lambda measure: measure.typical),
        "spread": each(lambda measure: measure.spread),
        "spectra": [
            {"file": name, **each(lambda measure, k=k: measure.values[k])}
            for k, name in enumerate(result.spectra)
        ],
    }


def _print(result: "PackComparison") -> None:
    kinds = {one.name: ", ".join(one.kinds) for one in result.outliers}
    rows = [[name] for name in result.spectra]
    for measure in result.measures.values():
        for row, value in zip(rows, measure.values, strict=True):
            row += [measure.text(value), measure.departure(value)]
    header = ["spectrum", "ohmic part", "", "arc", "", "voltage", "", "stands out" if kinds else ""]
    diagnosis.print_table(header, ([*row, kinds.get(row[0], "")] for row in rows))
    print("", *result.remarks, result.summary, sep="\n")
    for outlier in result.outliers:
        print(f"{outlier.name}: {outlier.reason}")
