"""Every warning has a code, and the code goes wherever the sentence does."""

import ast
import copy
import csv
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import zburst
from zburst import Spectrum, read_record, read_spectrum, write_spectrum
from zburst.cli import main
from zburst.link.parts.switch import ADVISE_AMPLITUDE
from zburst.mqtt.messages import result
from zburst.warning_codes import CODES, OTHER, Coded, codes_of

DECLARED = [code for codes in CODES.values() for code in codes]
WARNINGS = (Coded("weak-signal", "Too little."), "My own.", Coded("from-a-later-release", "a,=1"))
THEIR_CODES = ["weak-signal", OTHER, "from-a-later-release"]
HZ = np.geomspace(1, 1000, 20)
SPECTRUM = Spectrum(HZ, 0.02 + 0.01 / (1 + 0.05j * HZ), metadata={"a": "b"}, warnings=WARNINGS)


@pytest.fixture(scope="module")
def source():
    paths = Path(zburst.__file__).parent.rglob("*.py")
    return {path: ast.parse(path.read_text("utf-8")) for path in paths}


def calls(node, *endings):
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith(endings)


def sentences_in(node):
    """Outside the calls that give a code: a function named for a warning is checked by itself."""
    if isinstance(node, ast.Constant) and re.search(r"[a-z)]\.( |$)", str(node.value)):
        yield node.value
    elif not calls(node, "Coded", "_warning"):
        for child in ast.iter_child_nodes(node):
            yield from sentences_in(child)


def uncoded(tree):
    """Sentences put among warnings without a code, and warnings that mypy would let be plain."""
    for node in ast.walk(tree):
        match node:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AugAssign(target=ast.Name(id=name), value=value)
                | ast.keyword(arg=str(name), value=value)
                | ast.Call(func=ast.Attribute(value=ast.Name(id=name), attr="append"), args=[value])
            ) if re.fullmatch("warnings?", name):
                yield from sentences_in(value)
            case ast.Call(func=ast.Name(id="Spectrum")):
                yield from sentences_in(node)
            case (
                ast.AnnAssign(target=ast.Name(id=name), annotation=kind)
                | ast.FunctionDef(name=name, returns=ast.expr() as kind)
            ) if re.search("warnings?$", name) and re.search(r"\[str[],]", ast.unparse(kind)):
                yield name


@pytest.mark.parametrize(
    "code",
    [
        "warnings.append(f'It is {n} too few.')",
        "warnings += ('It is odd.',)",
        "replace(one, warnings=(*one.warnings, 'It is odd.'))",
        "Spectrum(hz, z, None, {}, ('It is odd.',))",
        "warnings: tuple[str, ...]",
        "def lag_warning() -> list[str]: ...",
    ],
)
def test_a_warning_without_a_code_is_found(code):
    assert len([*uncoded(ast.parse(code))]) == 1


def test_no_warning_in_the_source_lacks_a_code(source):
    # Those of building an image are Python's own warnings, and go with no result.
    trees = [tree for path, tree in source.items() if path.parent.name != "building"]
    assert [found for tree in trees for found in uncoded(tree)] == []


def test_the_codes_in_use_are_those_declared(source):
    made = [n for tree in source.values() for n in ast.walk(tree) if calls(n, "Coded", ".tell")]
    said = [(c.args[0].value, c.args[1]) for c in made if c.args[1:] and hasattr(c.args[0], "kind")]
    assert sorted({OTHER} | {code for code, _ in said}) == sorted(DECLARED)
    assert all(re.fullmatch("[a-z]+(-[a-z]+){0,2}", code) for code in DECLARED)
    advising = {c for c, text in said if any("amplitude" in part for part in constants(text))}
    assert advising == ADVISE_AMPLITUDE


def constants(tree):
    return [str(node.value) for node in ast.walk(tree) if isinstance(node, ast.Constant)]


def test_warnings_are_still_strings():
    plain = ("Too little.", "My own.", "a,=1")
    for one in SPECTRUM, copy.deepcopy(SPECTRUM), pickle.loads(pickle.dumps(SPECTRUM)):
        assert (one.warnings, repr(one.warnings), {*one.warnings}) == (plain, repr(plain), {*plain})
        assert [warning.code for warning in one.warnings] == THEIR_CODES


@pytest.mark.parametrize("name", ["z.csv", "z.json", "z.xlsx"])
def test_codes_survive_the_disk(tmp_path, name):
    write_spectrum(SPECTRUM, tmp_path / name)
    again = read_spectrum(tmp_path / name)
    assert (again.warnings, codes_of(again.warnings)) == (WARNINGS, THEIR_CODES)
    assert again.metadata == SPECTRUM.metadata


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx"])
def test_a_warning_saved_without_a_code_gets_the_neutral_one(ending):
    (warning,) = read_spectrum(Path(__file__).parent / f"files/frozen/spectrum-1.{ending}").warnings
    assert warning.code == OTHER


def test_a_deleted_warning_does_not_pass_its_code_to_the_next(tmp_path):
    write_spectrum(SPECTRUM, path := tmp_path / "z.csv")
    path.write_text(path.read_text().replace("# warning: Too little.\n", ""))
    assert codes_of(read_spectrum(path).warnings) == [OTHER, OTHER]


def test_what_a_reader_inferred_has_a_code(tmp_path):
    (path := tmp_path / "z.csv").write_text("frequency,real,imag\n1,3,-2\n10,2,-1\n")
    assert codes_of(read_spectrum(path).warnings) == ["unit-assumed"]
    path.write_text("time_s,current_a,voltage_v\n2,0,3.7\n1,0,3.7\n0,0,3.7\n")
    assert read_record(path).metadata["reading_codes"] == "rows-reversed"


def test_mqtt_carries_them():
    assert result(1, SPECTRUM)["warning_codes"] == THEIR_CODES
    assert result(1, None, "Missed.")["warning_codes"] == []


def paired(content):
    if "warnings" in content:
        assert len(content["warning_codes"]) == len(content["warnings"])
    return content


@pytest.mark.parametrize("command", ["check", "fit --circuit R0", "drt", "compare", "trend"])
def test_results_carry_them(tmp_path, capsys, command):
    for n in 1, 2:
        write_spectrum(SPECTRUM, tmp_path / f"cell-{n}.csv")
    files, table = map(str, sorted(tmp_path.iterdir())), tmp_path / "table.csv"
    main([*command.split(), *files, "--json", "-o", str(table)])
    told = json.loads(capsys.readouterr().out, object_hook=paired)
    assert len(told.get("remark_codes", ())) == len(told.get("remarks", ()))
    own = ["poor-fit"] if command.startswith("fit") else []
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert [row["warning_codes"].split() for row in rows] == 2 * [THEIR_CODES + own]
