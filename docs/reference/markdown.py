"""The little Markdown that the generated pages need."""

import re
from collections.abc import Iterable, Sequence


def prose(text: str) -> str:
    """From a docstring or a comment. Outside code, nothing is left to be taken for markup."""
    pieces = re.split("(`[^`]*`)", text.replace("``", "`"))
    pieces[::2] = [re.sub(r"[*]", r"\\*", piece).replace("<", "&lt;") for piece in pieces[::2]]
    return "".join(pieces)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(str(cell).split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
