"""The little Markdown that the generated pages need."""

import re
from collections.abc import Iterable, Sequence

FLAG = re.compile(r"(?<![\w-])(--[a-z][\w=-]*|-o\b)")


def prose(text: str) -> str:
    """From a docstring or a comment. Outside code, nothing is left to be taken for markup."""
    pieces = re.split("(`[^`]*`)", text.replace("``", "`"))
    for k in range(0, len(pieces), 2):
        pieces[k] = FLAG.sub(r"`\g<0>`", pieces[k]).replace("*", r"\*").replace("<", "&lt;")
    return "".join(pieces)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(str(cell).split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
