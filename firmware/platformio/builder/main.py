"""The offline platform's build: firmware.elf and firmware.bin. PlatformIO runs this."""

from importlib.resources import files
from pathlib import Path

from elftools.elf.elffile import ELFFile
from SCons.Script import Default, DefaultEnvironment

# Each compiler's command, and its flags for a Cortex-M4 with the FPU left off.
COMPILERS = {
    "zig": lambda: (
        f'"{files("ziglang") / "zig"}" cc',
        ["--target=thumb-freestanding-eabi", "-mcpu=cortex_m4", "-fomit-frame-pointer"],
    ),
    "gcc": lambda: ("arm-none-eabi-gcc", ["-mthumb", "-mcpu=cortex-m4"]),
}


def write_binary(target, source, env):
    """Flash from its first address, with the hole for the settings left erased."""
    with Path(str(source[0])).open("rb") as file:
        loaded = ELFFile(file).iter_segments("PT_LOAD")
        pieces = sorted((part["p_paddr"], part.data()) for part in loaded if part["p_filesz"])
    image = b""
    for address, data in pieces:
        image = image.ljust(address - pieces[0][0], b"\xff") + data
    Path(str(target[0])).write_bytes(image)


env = DefaultEnvironment()
compiler, machine = COMPILERS[env.GetProjectOption("custom_compiler")]()
script = env.File("$PROJECT_DIR/" + env.GetProjectOption("board_build.ldscript"))
env.Replace(CC=compiler, LINK=compiler, PROGNAME="firmware", PROGSUFFIX=".elf")
env.Append(
    CCFLAGS=[*machine, "-ffunction-sections", "-fdata-sections", "-Werror"],
    LINKFLAGS=[*machine, "-O2", "-Wl,--entry=zb_reset_handler", "-Wl,--gc-sections", "-T", script],
)
elf = env.BuildProgram()
env.Depends(elf, script)
Default(env.Command("$BUILD_DIR/firmware.bin", elf, env.VerboseAction(write_binary, "$TARGET")))
