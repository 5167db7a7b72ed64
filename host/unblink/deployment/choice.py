"""Which kernels a board gets, from what its MicroPython says of itself."""

from dataclasses import dataclass

from unblink_core.kernels.processors import native_module

from ..errors import BoardError

KERNELS = ("auto", "native", "ulab")
OLDEST = (1, 24)  # before it, the collector could free a native module's variables
ARM, XTENSA = "native_armv7emsp", "native_xtensawin"

_MPY_VERSION = 6
_OFFICIAL = "micropython.org/download"
_WITH_ULAB = "github.com/v923z/micropython-builder/releases"


@dataclass(frozen=True)
class Runtime:
    """`version`, `mpy` and `machine` are those of its `sys.implementation`."""

    version: tuple[int, ...]
    mpy: int
    machine: str
    has_ulab: bool

    @property
    def native(self) -> str:
        # An ESP32-S2 calls itself by the same architecture as the others, but has no FPU.
        lacks_fpu = self.machine.upper().replace("-", "").endswith("ESP32S2")
        return "" if lacks_fpu else native_module(self.mpy)


def for_board(runtime: Runtime, wanted: str) -> list[str]:
    """The native modules to install: one, or none for ulab."""
    native = runtime.native
    if runtime.version[:2] < OLDEST:
        has, needs = (".".join(map(str, each)) for each in (runtime.version, OLDEST))
        raise BoardError(
            f"this board has MicroPython {has}, but unblink needs {needs} or later. Flash a newer "
            f"one: from {_OFFICIAL} for a Pico 2, or with ulab from {_WITH_ULAB} for an ESP32."
        )
    if runtime.mpy & 0xFF != _MPY_VERSION:
        raise BoardError(
            f"this board cannot load .mpy files of version {_MPY_VERSION}. Flash MicroPython "
            f"1.29 from {_OFFICIAL}."
        )
    if native and (wanted == "native" or (wanted == "auto" and native != XTENSA)):
        return [native]
    if wanted != "native" and runtime.has_ulab:
        return []
    flash = f"flash a build with ulab from {_WITH_ULAB}"
    if wanted == "native":
        fix = "leave out --kernels" if runtime.has_ulab else flash
        raise BoardError(f"there are no native kernels for {runtime.machine}. To use ulab, {fix}.")
    other = ""
    if native:
        untried = ", which no ESP32 has run yet" if native == XTENSA else ""
        other = f", or use --kernels native{untried}"
    raise BoardError(f"this board's MicroPython has no ulab. To go on, {flash}{other}.")


def for_any_board(wanted: str) -> list[str]:
    """With no board to ask, every file that is allowed. A board loads its own, or else ulab."""
    return {"auto": [ARM], "native": [ARM, XTENSA], "ulab": []}[wanted]
