"""Write each board's netlist, bill of materials, SPICE deck and pictures from its circuit."""

import argparse
import sys

from hil.circuits import boards
from hil.circuits.design import CircuitError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m hil.circuits", description=__doc__)
    parser.add_argument("--board", choices=boards.NAMES, help="only this board")
    chosen = parser.parse_args().board
    for board in [chosen] if chosen else boards.NAMES:
        try:
            files = boards.generate(board)
        except CircuitError as error:
            sys.exit(f"{board}: {error}")
        folder = boards.folder(board)
        folder.mkdir(exist_ok=True)
        for path in folder.iterdir():
            if path.name not in files:
                path.unlink()
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8", newline="\n")
        print(f"{board}: {len(files)} files in {folder}")


if __name__ == "__main__":
    main()
