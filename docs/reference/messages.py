"""The protocol's tables: words from the headers' comments, and layouts from the compiler."""

import re
import struct
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from zburst.core._native import ffi, lib

from docs.reference.markdown import prose, table
from zburst.link.frames import encode
from zburst.sources import ROOT

PROTOCOL = ROOT / "firmware/app/protocol.h"
INCLUDED = [ROOT / "firmware/app/spec.h", *sorted((ROOT / "c_core/include/zb").glob("*.h"))]
COMMENT = r"/\*((?:(?!\*/).)*)\*/"
TYPE = re.compile(rf"^(?:{COMMENT}\n)?(?:typedef )?(enum|struct) {{\n(.*?)^}} ?(\w*);", re.M | re.S)
MEMBER = re.compile(rf"((?:\s*{COMMENT})*)\s*(\w[^\n;,]*)[;,](?: +{COMMENT})?", re.S)
LETTERS = {"char": "s", "uint8_t": "s", "uint16_t": "H", "int32_t": "i", "uint32_t": "I"}


def blocks() -> Iterator[str]:
    yield "# Messages"
    yield (
        "These are the tables of [the serial protocol](../protocol.md), from "
        "[`protocol.h`](../../firmware/app/protocol.h). A layout is a format of Python's `struct`. "
        "A name ends in its unit: `uv` is microvolts, `ua` microamperes, `mc` millicoulombs, "
        "`mdegc` thousandths of a degree Celsius, and `ppm` parts per million."
    )
    example = encode({"type": lib.ZB_MSG_GET_INFO, "request": 1}).hex(" ")
    yield f"This frame is GET_INFO, with the request number 1:\n\n    {example}"
    own = TYPE.findall(PROTOCOL.read_text("utf-8"))
    others = [found for path in INCLUDED for found in TYPE.findall(path.read_text("utf-8"))]
    used = set(re.findall(r"zb_\w+", " ".join(body for _, _, body, _ in own)))
    types = [each for each in own if each[3] not in ("", "zb_message")]
    types += [each for each in others if each[3] in used]
    names = {name for *_, name in types}
    for title, wanted in ("Numbers", "enum"), ("Bodies", "struct"):
        yield f"## {title}"
        for comment, kind, body, name in types:
            if kind == wanted:
                yield f"### {name}"
                yield _words(comment, names)
                yield from (_enum if kind == "enum" else _struct)(name, body, names)
    yield "## Constants"
    yield from _enum("", "".join(body for _, _, body, name in own if not name), names)


def _words(comment: str, names: set[str]) -> str:
    """Each type that has a table becomes a link."""
    text = prose(" ".join(re.sub(r"\n\s*\*", " ", comment).split())).replace("->", "→")
    return re.sub(r"zb_\w+", lambda at: f"[{at[0]}](#{at[0]})" if at[0] in names else at[0], text)


def _members(body: str, names: set[str]) -> Iterator[tuple[str, str]]:
    """Each declaration, and the comments above and beside it."""
    for above, _, declaration, beside in MEMBER.findall(body):
        comments = filter(None, [*re.findall(COMMENT, above, re.S), beside])
        yield declaration, " ".join(_words(comment, names) for comment in comments)


def _enum(name: str, body: str, names: set[str]) -> Iterator[str]:
    rows = []
    for declaration, words in _members(body, names):
        value = getattr(lib, constant := declaration.split()[0])
        rows.append([f"0x{value:02X}" if "0x" in declaration else value, f"`{constant}`", words])
    yield table(["Value", "Name", "Meaning"], rows)


def _struct(name: str, body: str, names: set[str]) -> Iterator[str]:
    said = {
        re.findall(r"\w+", re.sub(r"\[.*", "", declaration))[-1]: words
        for declaration, words in _members(body, names)
    }
    layout = f"<{layout_of(ffi.typeof(name))}"
    assert struct.calcsize(layout) == ffi.sizeof(name), f"{name} has padding"
    yield f"Layout: `{layout}`"
    rows = []
    for member, field in ffi.typeof(name).fields:
        if field.type.kind == "union" and field.type.cname != "zb_real":
            member, field_type = field.type.fields[0][0], field.type.fields[0][1].type
            said[member] += f", padded with zeros to {ffi.sizeof(field.type)} bytes"
        else:
            field_type = field.type
        shown = _words(field_type.cname.replace("zb_real", "float"), names)
        rows.append([field.offset, f"`{member}`", re.sub(r"\[(?=\d)", r"\\[", shown), said[member]])
    yield table(["Byte", "Field", "Type", "Meaning"], rows)


def layout_of(kind: Any) -> str:
    runs = ((letter, len(list(run))) for letter, run in groupby(_letters(kind)))
    return "".join(f"{count if count > 1 else ''}{letter}" for letter, count in runs)


def _letters(kind: Any) -> str:
    if kind.kind == "array":
        return _letters(kind.item) * int(kind.length)
    if kind.kind == "struct":
        return "".join(_letters(field.type) for _, field in kind.fields)
    if kind.kind == "union":
        return "f" if kind.cname == "zb_real" else "s" * ffi.sizeof(kind)
    return LETTERS[kind.cname]
