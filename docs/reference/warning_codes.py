"""The list of warning codes."""

from collections.abc import Iterator

from docs.reference.markdown import table
from zburst.warning_codes import CODES


def blocks() -> Iterator[str]:
    yield "# Warning codes"
    for subject, codes in CODES.items():
        yield f"## {subject}"
        yield table(["Code", "Meaning"], ((f"`{code}`", text) for code, text in codes.items()))
