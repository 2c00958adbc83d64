"""Measure a spectrum at intervals, save each, and raise an alarm when a cell changes.

-o FILE.db keeps them all in one SQLite file. In a folder, files are numbered on from any that it
holds. With several ports, each has a folder within it, and so has each chosen cell of a string. A
board that is reset, replugged or at fault stops no other. Ctrl-C ends the series.
"""

import re
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zburst.cli.cells import add_cells_option
from zburst.cli.methods import add_excitation_options, chosen_excitation
from zburst.cli.mqtt import add_mqtt_options, published
from zburst.cli.output import add_label_options, labelled, print_json, tell
from zburst.cli.port import ProgressBar, add_port_options, open_board
from zburst.cli.web import add_speed_option, add_web_options, shown
from zburst.errors import ZburstError
from zburst.spectrum_json import spectrum_json

if TYPE_CHECKING:
    from zburst.analysis.alarms import Alarm
    from zburst.analysis.temperature.model import TemperatureModel
    from zburst.client.board import Board
    from zburst.client.monitor import Update
    from zburst.spectrum import Spectrum


def add_arguments(parser: ArgumentParser) -> None:
    when = parser.add_mutually_exclusive_group(required=True).add_argument
    when(
        "--every",
        type=float,
        metavar="S",
        help="seconds from the start of one turn to the next; 0 for no pause",
    )
    when(
        "--listen",
        action="store_true",
        help="start nothing, and collect the bursts that `zburst schedule` stored",
    )
    add = parser.add_argument
    add("--count", type=int, metavar="N", help="stop after N turns (default: never)")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="DIR_OR_FILE.db",
        help="a folder or an SQLite file for the spectra, created if need be; needed unless "
        "--jsonl is given",
    )
    add(
        "--temperature-model",
        metavar="MODEL",
        help="estimate each cell's inner temperature, by a model from `zburst temperature train`",
    )
    form = parser.add_mutually_exclusive_group().add_argument
    form("--json", action="store_true", help="print one JSON object, at the end")
    form("--jsonl", action="store_true", help="print a line of JSON as each spectrum arrives")
    add_label_options(parser)
    add_cells_option(
        parser,
        "the cells of a string to measure in each turn (default: the first, or all on stack)",
    )
    add_web_options(parser)
    add_mqtt_options(parser)
    add_excitation_options(parser, listen=False)
    add_speed_option(add_port_options(parser, several=True))


def run(options: Namespace) -> None:
    from zburst.client.monitor import monitor
    from zburst.files.endings import check_folder_name
    from zburst.files.series import names_database

    if not (options.output or options.jsonl):
        raise ZburstError(
            "Name a folder for the spectra with -o DIR or a file with -o FILE.db, or print them "
            "with --jsonl."
        )
    if options.output and not names_database(options.output):
        check_folder_name(options.output)
    boards = _boards(options)
    excitation = chosen_excitation(options)
    model = _temperature_model(options.temperature_model) if options.temperature_model else None
    with (
        closing(_Log(options, several=len(boards) > 1)) as log,
        published(lambda update: None, options) as sent,
        shown(sent, options) as heard,
    ):
        monitor(
            boards,
            lambda update: [heard(each) for each in log(_labelled(update, options))],
            every_s=options.every,
            excitation=excitation,
            count=options.count,
            cells=options.cells or (),
            samples=options.web,
            readings=options.web,
            temperature_model=model,
            serial_numbers=log.keeper.serial_numbers(),
        )
    log.check()


def _labelled(update: "Update", options: Namespace) -> "Update":
    return replace(update, spectrum=update.spectrum and labelled(update.spectrum, options))


def _temperature_model(path: str) -> "TemperatureModel":
    from zburst.files.model_file import read_temperature_model

    model = read_temperature_model(path)
    for warning in model.warnings:
        tell(f"Warning: {warning}")
    return model


def _boards(options: Namespace) -> dict[str, Callable[[], "Board"]]:
    """How to open each port, by a name that can be a folder's."""
    boards: dict[str, Callable[[], Board]] = {}
    ports = options.port or [None]
    for place, port in enumerate(ports):
        if port != "sim" and ports.count(port) > 1:
            raise ZburstError(f"The port {port} is named twice. Give each once.")
        name = re.sub(r"[^\w-]+", "-", (port or "board").removeprefix("/dev/")).strip("-")
        if re.fullmatch(r"(?i)COM\d", name):  # Windows takes such a folder for the port itself.
            name = f"port-{name}"
        if name in boards or ports.count(port) > 1:
            name += f"-{place + 1}"
        own: dict[str, object] = {"port": port}
        if ports.count(port) > 1:  # Or several simulated cells would have the same noise.
            own["seed"] = (options.seed or 0) + place
        boards[name] = partial(open_board, Namespace(**vars(options) | own))
    return boards


class _Log:
    """Saves and prints what the boards' threads report."""

    def __init__(self, options: Namespace, *, several: bool) -> None:
        from zburst.cli.keeping import Keeper

        self._options, self._several = options, several
        self.keeper = Keeper(options.output, several=several)
        self._lock = threading.Lock()
        self._bar = ProgressBar("Measuring")
        self._begun: set[str] = set()
        self._places: set[str | None] = {None}
        self._alarms: dict[str, tuple[Alarm, ...]] = {}
        self._caveats: dict[str, str | None] = {}  # What was last said of each board's charge.
        self._saved: list[dict[str, Any]] = []
        self._missed: list[dict[str, str]] = []

    def __call__(self, update: "Update") -> list["Update"]:
        """Return what may be passed on, now that it is saved."""
        from zburst.client.monitor import Update
        from zburst.link.cells import cell_name

        within = [update.board] * self._several + ([cell_name(update.cell)] if update.cell else [])
        prefix = f"{' '.join(within)}: " if within else ""
        if update.status:
            if update.status.state == "running" and not self._several:
                self._bar(update.status.progress)
            return [update]
        with self._lock:
            self._bar.close()
            if update.problem and not (self._begun or self._several):
                raise ZburstError(update.problem)
            update, name = self.keeper.keep(update)
            news = [update]
            if info := update.info:
                number = info.serial_number if info.source == "measured" else None
                if (place := self.keeper.introduce(update, number)) not in self._places:
                    self._places.add(place)
                    whose = "" if place == str(self._options.output) else prefix
                    tell(f"{whose}Saving {info.source} spectra in {place}.")
                if update.board not in self._begun:
                    news.append(Update(update.board, alarms=self.keeper.alarms(update.board)))
                self._begun.add(update.board)
            if update.spectrum:
                self._deliver(update, update.spectrum, name, prefix)
            if update.problem:
                tell(f"{prefix}{'Missed a spectrum. ' if update.missed else ''}{update.problem}")
            if update.problem and update.missed:
                self._missed.append({"board": update.name, "problem": update.problem})
            if (alarms := news[-1].alarms) is not None:
                self._raise(update.board, alarms)
        return news

    def _raise(self, board: str, alarms: tuple["Alarm", ...]) -> None:
        known = {(alarm.cell, alarm.kind) for alarm in self._alarms.get(board, ())}
        self._alarms[board] = alarms
        for alarm in alarms:
            if (alarm.cell, alarm.kind) not in known:
                whose = [board] * self._several + [f"cell {alarm.cell}"] * bool(alarm.cell)
                tell(f"{', '.join(['Alarm', *whose])}, since {alarm.since}: {alarm.reason}")

    def _deliver(
        self, update: "Update", spectrum: "Spectrum", name: str | None, prefix: str
    ) -> None:
        from zburst.provenance import CHARGE_CAVEAT

        content: dict[str, Any] = {"file": name, "board": update.board, "cell": update.cell}
        if self._options.json:
            self._saved.append(content | spectrum_json(spectrum))
        elif self._options.jsonl:
            alarms = [alarm.json() for alarm in self.keeper.alarms(update.board)]
            print_json(content | spectrum_json(spectrum) | {"alarms": alarms})
        elif name:
            print(prefix + _summary(Path(name), spectrum), flush=True)
        for warning in spectrum.warnings:
            tell(f"{prefix}Warning: {warning}")
        if (caveat := spectrum.metadata.get(CHARGE_CAVEAT)) != self._caveats.get(update.board):
            self._caveats[update.board] = caveat
            if caveat:
                tell(f"{prefix}Note: {caveat}")

    def close(self) -> None:
        self._bar.close()
        self.keeper.close()
        if self._options.json and (self._saved or self._missed):
            standing = self._alarms.items()
            alarms = [{"board": board} | one.json() for board, some in standing for one in some]
            print_json({"spectra": self._saved, "missed": self._missed, "alarms": alarms})

    def check(self) -> None:
        if self._missed:
            raise ZburstError(f"The series has gaps: {len(self._missed)} failed, as told above.")


def _summary(path: Path, spectrum: "Spectrum") -> str:
    import numpy as np

    from zburst.analysis.temperature.notes import temperature_text
    from zburst.provenance import caption

    inner = temperature_text(spectrum)
    notes, frequency = spectrum.metadata, spectrum.frequency_hz
    shown = dict.fromkeys(int(np.argmin(abs(np.log(frequency / hz)))) for hz in (1, 1000))
    rounded, milliohms = [float(f"{f:.3g}") for f in frequency], 1e3 * abs(spectrum.impedance_ohm)
    return "  ".join(
        [
            path.name,
            f"{float(notes['board_time_s']):8.1f} s",
            f"{notes['cell_voltage_v']} V",
            f"{notes['dc_current_a']} A",
            *(f"|Z({rounded[k]:g} Hz)| {milliohms[k]:#.4g} mΩ" for k in shown),
            *([f"thermistor {notes['temperature_c']} °C", f"inside {inner}"] if inner else []),
            caption([notes]),
        ]
    ).rstrip()
