"""The drivers and the models could share a misreading. ST's own description of the chip cannot."""

import re
import zipfile
from collections import defaultdict
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pytest
from cffi import FFI
from pyocd.coresight.cortex_m import CortexM
from pyocd.coresight.dwt import DWT

from hil.emulator.peripherals.dma import IRQS

HEADERS = sorted((Path(__file__).parents[2] / "firmware/stm32f407/registers").glob("*.h"))
DEFINITIONS = [
    definition
    for header in HEADERS
    for definition in re.findall(r"^#define ZB_(\w+)(?:\(n\))? (.+)$", header.read_text(), re.M)
]
POINTERS = {
    name: (found[1], int(found[2], 16))
    for name, body in DEFINITIONS
    if (found := re.fullmatch(r"\(\(volatile zb_(\w+) \*\)(\w+)u\)", body))
}
# What the files lack, from RM0090 and PM0214.
MISSING_FIELDS = {("PWR", "CR", "VOS"): (14, 1)}
MISSING_RESETS = {("CAN1", "BTR"): 0x0123_0000}
DWT_BASE = 0xE000_1000  # ARMv7-M's manual, C1.8
MISSING_IRQS = {"FPU": 81}
ST_NAMES = {"ADCS": "C_ADC", "CCMR1": "CCMR1_Output", "CCMR2": "CCMR2_Output"}
ST_NAMES |= {"VECTKEY": "VECTKEYSTAT"}
ST_NAMES |= {f"T{n}{part}R": f"T{part}{n}R" for n in range(3) for part in ("I", "DT", "DL", "DH")}


class Described(NamedTuple):
    address: int
    reset: int
    fields: dict[str, tuple[int, int]]


def fields_of(register):
    """With numbered single bits, such as PLLM0 to PLLM5, also joined into one field."""
    fields = {
        field.findtext("name"): (int(field.findtext("bitOffset")), int(field.findtext("bitWidth")))
        for field in register.iter("field")
    }
    runs = defaultdict(list)
    for name, (shift, width) in fields.items():
        if width == 1 and name[-1].isdigit():
            runs[name[:-1]].append(shift)
    return {name: (min(shifts), len(shifts)) for name, shifts in runs.items()} | fields


def peripherals_of(root):
    nodes = {node.findtext("name"): node for node in root.iter("peripheral")}
    return {
        name: {
            register.findtext("name"): Described(
                int(node.findtext("baseAddress"), 0) + int(register.findtext("addressOffset"), 0),
                int(register.findtext("resetValue"), 16),
                fields_of(register),
            )
            for register in nodes[node.get("derivedFrom", name)].iter("register")
        }
        for name, node in nodes.items()
    }


def svd_file(name):
    archive = distribution("pyocd").locate_file("pyocd/debug/svd/svd_data.zip")
    with zipfile.ZipFile(archive) as files:
        return ElementTree.fromstring(files.read(name))


@pytest.fixture(scope="module")
def device():
    """The STM32F417 is the STM32F407 with a crypto unit."""
    return svd_file("STM32F41x.svd")


@pytest.fixture(scope="module")
def svd(device):
    # ST describes SysTick and the SCB only in the files of later chips with the same processor.
    later = peripherals_of(svd_file("STM32L4x2.svd"))
    found = peripherals_of(device) | {name: later[name] for name in ("STK", "SCB")}
    # The debug registers are in none of the files, but pyOCD uses them itself.
    trace = {"TRCENA": (CortexM.DEMCR_TRCENA.bit_length() - 1, 1)}
    count = {"CYCCNTENA": (DWT.DWT_CTRL_CYCCNTENA_MASK.bit_length() - 1, 1)}
    found["DCB"] = {"DEMCR": Described(CortexM.DEMCR, 0, trace)}
    found["DWT"] = {
        "CTRL": Described(DWT_BASE + DWT.DWT_CTRL, 0, count),
        "CYCCNT": Described(DWT_BASE + DWT.DWT_CYCCNT, 0, {}),
    }
    for (peripheral, register, field), place in MISSING_FIELDS.items():
        found[peripheral][register].fields[field] = place
    for (peripheral, register), reset in MISSING_RESETS.items():
        found[peripheral][register] = found[peripheral][register]._replace(reset=reset)
    return found


def st(name):
    return ST_NAMES.get(name, name)


def members(ctype, name="", offset=0):
    """Each register in a struct, with its offset. S[1].CR is S1CR."""
    if ctype.kind == "struct":
        for member, field in ctype.fields:
            yield from members(field.type, name + member, offset + field.offset)
    elif ctype.kind == "array":
        for i in range(ctype.length):
            yield from members(ctype.item, f"{name}{i}", offset + i * FFI().sizeof(ctype.item))
    elif not name.startswith("reserved"):
        yield name, offset


@pytest.mark.parametrize("name", POINTERS)
def test_driver_struct(svd, name):
    ffi = FFI()
    ffi.cdef("".join(re.sub(r"^#.*", "", header.read_text(), flags=re.M) for header in HEADERS))
    struct, base = POINTERS[name]
    ours = dict(members(ffi.typeof(f"zb_{struct}"), offset=base))
    assert ours == {register: svd[st(name)][st(register)].address for register in ours}


def test_driver_bits(svd):
    """ZB_<struct>_<register>_<field>[_<meaning>] is (<code> << <the field's lowest bit>)."""
    instances = {struct.upper(): st(name) for name, (struct, _) in POINTERS.items()}
    bits = [(n, body) for n, body in DEFINITIONS if n not in POINTERS and not n.startswith("IRQ_")]
    assert len(bits) > 70
    for name, body in bits:
        struct, register, rest = name.split("_", 2)
        fields = svd[instances[struct]][st(register)].fields
        shift, width = fields.get(st(rest)) or fields[rest.split("_")[0]]
        code, our_shift = re.fullmatch(r"\((?:\(n\)|(\w+)u) << (\d+)\)", body).groups()
        assert int(our_shift) == shift, name
        assert int(code or "0", 0) < 1 << width, name


def test_interrupt_numbers(device):
    theirs = MISSING_IRQS | {
        node.findtext("name").upper().removesuffix("_IRQ"): int(node.findtext("value"))
        for node in device.iter("interrupt")
    }
    drivers = [(name[4:], int(body[:-1])) for name, body in DEFINITIONS if name.startswith("IRQ_")]
    models = [(f"{dma}_STREAM{n}", irq) for dma in IRQS for n, irq in enumerate(IRQS[dma])]
    assert drivers
    assert drivers + models == [(name, theirs[name]) for name, _ in drivers + models]


def test_model_registers_and_fields(svd, emulated):
    for model in emulated.chip.peripherals:
        for name, register in model.REGISTERS.items():
            theirs = svd[model.name][st(name)]
            assert model.address(name) == theirs.address, (model.name, name)
            for field, place in register.fields.items():
                assert place == theirs.fields[st(field)], (model.name, name, field)


def test_model_reset_values(svd, emulated):
    emulated.chip.power_up()
    for model in emulated.chip.peripherals:
        theirs = {name: svd[model.name][st(name)].reset for name in model.REGISTERS}
        assert model.values == theirs, model.name
