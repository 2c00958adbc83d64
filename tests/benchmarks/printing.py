"""What the benchmarks share: they print Markdown, and some read public data."""

import argparse
import inspect
import os
import sys
from pathlib import Path

SKIPPED = 77  # The exit status of a benchmark that lacks something optional.


def say(paragraph):
    print(f"\n{paragraph}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def table(*headers):
    print()
    row(*headers)
    print("|---" * len(headers) + "|")


def percent(fraction, digits=0):
    return f"{100 * fraction:.{digits}f} %"


def skip(reason):
    print(f"Skipped: {reason}", file=sys.stderr)
    sys.exit(SKIPPED)


def data_folder():
    if not os.environ.get("ZBURST_DATA"):
        skip("set ZBURST_DATA to the folder of the public measurements.")
    return Path(os.environ["ZBURST_DATA"])


def run_parts(*parts):
    """Runs those that the command line names, or all, each under its docstring."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(named))
    chosen = parser.parse_args().parts
    if unknown := set(chosen) - set(named):
        parser.error(f"There is no part {min(unknown)}. Choose from {', '.join(named)}.")
    for name in chosen or named:
        if caption := inspect.getdoc(named[name]):
            say(caption)
        named[name]()
