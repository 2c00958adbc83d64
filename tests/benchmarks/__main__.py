"""Run the benchmarks, and write what they print into docs/generated/figures.md.

A benchmark prints Markdown, and its module's docstring is its method. The page is rewritten after
each command. One that fails, is skipped or is not asked for keeps the figures that it had.
"""

import argparse
import ast
import platform
import re
import resource
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import zburst
from tests.benchmarks.printing import SKIPPED

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/generated/figures.md"
# What follows `python -m`. A leading dot stands for this package.
SECTIONS = {
    "The boards": [".boards", ".boards --converter worst"],
    "The stack board": [".stack accuracy", ".stack joints"],
    "A scan of a string": [".strings", ".strings --emulated"],
    "Moving loads": [".loads"],
    "Drift": [".burst"],
    "Interference": [".interference"],
    "The pack sensor": [".pack_sensor"],
    "A physical cell": [".dfn build/dfn"],
    "The other methods": [
        ".methods compare papers",
        ".methods long_drive",
        ".methods measurements",
    ],
    "Bursts in a log": [".logs accuracy", ".logs speed", ".logs measurements"],
    "A cell monitor chip": [".cell_monitor"],
    "A cycler's log": [".cycler"],
    "Odd rows": [".edges"],
    "Clipping": [".clipping"],
    "Reading files": [".files"],
    "Check, fit and DRT": [
        ".analysis spectra series",
        ".analysis peers",
        ".analysis measurements",
        ".series_resistance",
        ".drt_series",
    ],
    "Comparing cells": [".packs simulated", ".packs measurements"],
    "Health and temperature": [".models simulated", ".models measurements"],
    "Alarms": [".alarms"],
    "A year in one file": [".store year", ".store mishaps"],
    "Faults": [
        "hil.faults",
        "hil.faults --board pack",
        "hil.faults --board bleed",
        "hil.faults --board stack",
        ".guard",
        "hil.panel.timing",
    ],
    "Cost": ["hil.bench", ".costs clang", ".costs gcc"],
}
OPENING = """\
# Figures

<!-- Written by tests/benchmarks/__main__.py. Change the benchmarks, not this page. -->

This page holds what zburst's benchmarks print, each with its method, its command and the computer
that it ran on. `make bench` writes all of it, and `make bench ONLY="drift cost"` those sections.

No board has been built. A *simulated* board is the firmware's portable code on a model of the
circuit and the cell, and an *emulated* one runs the real image on a model of the microcontroller.
Figures from real cells say so, and need `ZBURST_DATA` to name the folder of the public data.

An *error* is the distance between the measured and the true impedance in the complex plane, as a
share of the true one, and *rms* is its root mean square over a spectrum's points. A *sigma* is the
uncertainty that zburst states for a point. If it is honest, about 95 % of the points or more lie
within two sigmas. [How far to trust a number](../trust.md) says what that means for your spectrum.
"""
RECORD = re.compile(r"^<!-- (python -m [^\n]*) -->\n(.*?)\n<!-- end -->$", re.M | re.S)


def anchor(title):
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def spelled_out(command):
    return f"python -m {'tests.benchmarks' * command.startswith('.')}{command}"


def method(module):
    """Its docstring, without importing it."""
    spec = find_spec(module)
    if spec.submodule_search_locations:
        return method(f"{module}.__main__")
    return ast.get_docstring(ast.parse(Path(spec.origin).read_text("utf-8")))


def computer():
    info = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.+)", info.read_text() if info.exists() else "", re.M)
    processor = named[1] if named else platform.processor() or "an unnamed processor"
    return (
        f"{processor} ({platform.machine()}, {platform.system()}), with Python "
        f"{platform.python_version()} and zburst {zburst.__version__}"
    )


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(command):
    """Its exit status, and its record for the page."""
    print(f"\n$ {command}", flush=True)
    began, output = processor_seconds(), ""
    words = [sys.executable, "-X", "utf8", *command.split()[1:]]
    with subprocess.Popen(words, cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8") as child:
        for line in child.stdout:
            print(line, end="", flush=True)
            output += line
    took = f"{processor_seconds() - began:.0f} s of processor time"
    return child.returncode, f"> `{command}` took {took} on {computer()}.\n\n{output.strip()}\n"


def rendered(sections, records):
    blocks = [OPENING.strip(), "\n".join(f"- [{title}](#{anchor(title)})" for title in sections)]
    for title, commands in sections.items():
        blocks.append(f"## {title}")
        described = None
        for command in map(spelled_out, commands):
            if (module := command.split()[2]) != described:
                blocks.append(method(described := module))
            if command in records:
                blocks.append(f"<!-- {command} -->\n{records[command]}\n<!-- end -->")
            else:
                blocks.append(f"> `{command}` has not been run.")
    return "\n\n".join(blocks) + "\n"


def main(arguments=None, sections=SECTIONS, page=PAGE):
    named = {anchor(title): commands for title, commands in sections.items()}
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("only", nargs="*", metavar="SECTION", help=", ".join(named))
    only = parser.parse_args(arguments).only
    if unknown := set(only) - set(named):
        parser.error(f"There is no section {min(unknown)}. Choose from {', '.join(named)}.")
    records, kept = dict(RECORD.findall(page.read_text("utf-8") if page.exists() else "")), {}
    for command in (spelled_out(each) for name in only or named for each in named[name]):
        status, record = run(command)
        if status:
            kept[command] = "was skipped" if status == SKIPPED else "failed"
        else:
            records[command] = record
            page.write_text(rendered(sections, records), "utf-8")
    for command, why in kept.items():
        print(f"`{command}` {why}, so the page keeps its earlier figures.", file=sys.stderr)
    return int("failed" in kept.values())


if __name__ == "__main__":
    sys.exit(main())
