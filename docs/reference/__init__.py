"""The manual's pages that are made from the code. ``python -m docs.reference`` writes them."""

from pathlib import Path

from docs.reference import api, commands, messages, warning_codes

FOLDER = Path(__file__).parents[1] / "generated"
MAKERS = {
    "api.md": api.blocks,
    "commands.md": commands.blocks,
    "messages.md": messages.blocks,
    "warning-codes.md": warning_codes.blocks,
}


def text(name: str) -> str:
    title, *rest = MAKERS[name]()
    return "\n\n".join([title, "<!-- Written by make docs -->", *filter(None, rest)]) + "\n"
