"""Notes as the comment lines of a CSV file.

A spreadsheet knows no comments. It splits such a line into cells like any other, and calculates a
cell that begins like a formula. So what it could misread, or a line could not hold, is written as
in a URL, and one more note says so. In a file without that note, a % is only a %.
"""

import re
from urllib.parse import unquote

from zburst.files.versions import Notes

FORMULA_START = "=+\\-@\uff1d\uff0b\uff0d\uff20"  # For a pattern. The last are full-width forms.
ESCAPED = ("escaped", "percent-encoding")
_UNSAFE = (
    rf'[,;](?= *["{FORMULA_START}])|(?<=")"'  # It would open a formula, or a cell that never ends.
    r"|[^\S ]|[\0-\x1f\ufeff\ufffe\uffff\ud800-\udfff]"  # It is not text for one line.
    r"|^ |(?<= ) |[ ,;]\Z"  # It would be taken for padding.
)


def comment_lines(notes: Notes, *, ascii_only: bool = False) -> list[str]:
    """The first note is the format's stamp, and stays first."""
    unsafe = _UNSAFE + (r"|[^\0-\x7f]" if ascii_only else "")
    if any(re.search(f"{unsafe}|:", key) or re.search(unsafe, value) for key, value in notes):
        unsafe += "|%(?=[0-9A-Fa-f]{2})"
        escaped = [
            (re.sub(f"{unsafe}|:", _escape, key), re.sub(unsafe, _escape, value))
            for key, value in notes
        ]
        notes = [escaped[0], ESCAPED, *escaped[1:]]
    return [f"# {key}: {value}".rstrip() for key, value in notes]


def _escape(found: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in found[0].encode(errors="surrogatepass"))


def unescaped(notes: Notes) -> Notes:
    if ESCAPED not in notes:
        return notes
    return [(_unescape(key), _unescape(value)) for key, value in notes if (key, value) != ESCAPED]


def _unescape(text: str) -> str:
    try:
        return unquote(text, errors="surrogatepass")
    except UnicodeDecodeError:  # Somebody has edited it.
        return text
