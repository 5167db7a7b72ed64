"""The native module without MicroPython: on runtime.c, under an emulator or the sanitizers."""

import io
import re
import struct
import subprocess
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const as arm

from native import build
from unblink_core import kernels

RUNTIME = Path(__file__).with_name("runtime.c")
START, NEW_BYTES, NEW_BYTEARRAY, NEW_WORDS, NEW_FLOAT, NEW_TUPLE, CALL, READ, FORGET = range(9)
_BASE = 0x400000


class Process:
    def __init__(self, *command):
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.read = self._process.stdout.read

    def write(self, data):
        self._process.stdin.write(data)
        self._process.stdin.flush()

    def close(self):
        self._process.communicate()
        assert self._process.returncode == 0


class CortexM:
    """Runs until the program wants input that it has not been given."""

    def __init__(self, path):
        self._cpu = cpu = unicorn.Uc(
            unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS
        )
        cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M33)
        cpu.mem_map(0, 2 * _BASE)
        elf = ELFFile(io.BytesIO(path.read_bytes()))
        for segment in elf.iter_segments("PT_LOAD"):
            cpu.mem_write(segment["p_vaddr"], segment.data())
        cpu.reg_write(arm.UC_ARM_REG_SP, 2 * _BASE)
        cpu.hook_add(unicorn.UC_HOOK_INTR, self._transfer)
        self._resume, self._input, self._output = elf["e_entry"], bytearray(), bytearray()

    def _transfer(self, cpu, number, _):
        assert number == 2, "the processor faulted"
        stream, address, size = (cpu.reg_read(arm.UC_ARM_REG_R0 + n) for n in range(3))
        if stream:
            self._output += cpu.mem_read(address, size)
        elif self._input:
            cpu.mem_write(address, bytes(self._input[:size]))
            del self._input[:size]
        else:
            self._resume = cpu.reg_read(arm.UC_ARM_REG_PC) - 2
            cpu.emu_stop()
            return
        cpu.reg_write(arm.UC_ARM_REG_R0, size)

    def write(self, data):
        self._input += data
        self._cpu.emu_start(self._resume | 1, 0)

    def read(self, size):
        data, self._output = self._output[:size], self._output[size:]
        return bytes(data)

    def close(self):
        pass


def sanitized(folder):
    checks = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    sources = [RUNTIME, *(build.HERE / source for source in build.SOURCES)]
    flags = [*build.configure("x64", folder), "-DLINKED", "-O1", "-g", *checks]
    build.run([*build.compiler("x64"), *flags, *map(str, sources), "-o", "runtime"], folder)
    return Bare(Process("env", "ASAN_OPTIONS=detect_leaks=0", folder / "runtime"), folder)


def on_arm(folder):
    """The runtime passes floats as the Pico 2's does, which is not as the module would."""
    flags = [*build.configure("armv7emsp", folder), "-mfloat-abi=softfp", "-O1", "-nostdlib"]
    build.run([*build.compiler("armv7emsp"), *flags, "-e", "main", str(RUNTIME)], folder)
    return Bare(CortexM(folder / "a.out"), folder, "armv7emsp")


def on_xtensa(folder):
    image = build.for_xtensa([RUNTIME], build.configure("xtensawin", folder), folder)
    start = 128  # after the headers
    memory = _place(image.full_text, image.full_rodata, image.mpy_relocs, _BASE + start, {})
    # A program starts without a frame, so with `call4` it gives itself one.
    entry = _BASE + start
    memory[:3] = (0x15 | (image.symbols["main"] // 4 - 1) << 6).to_bytes(3, "little")
    header = struct.pack(
        "<4s3B9x2H5I6H", b"\x7fELF", 1, 1, 1, 2, 94, 1, entry, 52, 0, 0, 52, 32, 1, 0, 0, 0
    )
    size = start + len(memory)
    segment = struct.pack("<8I", 1, 0, _BASE, _BASE, size, size + len(image.full_bss), 7, 4096)
    path = folder / "runtime"
    path.write_bytes((header + segment).ljust(start, b"\0") + memory)
    path.chmod(0o755)
    return Bare(Process("qemu-xtensa", "-cpu", "de233_fpu", path), folder, "xtensawin")


def _place(text, rodata, relocations, address, outside):
    """Text, then constants, then variables, from `address`."""
    text, rodata = (part + bytes(-len(part) % 16) for part in (text, rodata))
    starts = {".text": 0, ".rodata": len(text), ".bss": len(text + rodata)}
    targets, memory = {name: address + at for name, at in starts.items()}, bytearray(text + rodata)
    for part, offset, target in relocations:
        (value,) = struct.unpack_from("<I", memory, starts[part] + offset)
        struct.pack_into("<I", memory, starts[part] + offset, value + (targets | outside)[target])
    return memory


def _parts(mpy):
    """The text, constants, size of variables and relocations of a native .mpy of version 6."""
    file = io.BytesIO(mpy[4:])

    def number():
        value = 0
        while (byte := file.read(1)[0]) & 0x80:
            value = value << 7 | byte & 0x7F
        return value << 7 | byte

    strings, _objects = number(), number()
    for _ in range(strings):
        if not (size := number()) & 1:
            file.read(size // 2 + 1)
    text, flags = file.read(number() >> 3), number()
    rodata_size, bss_size = (number() if flags & bit else 0 for bit in (0x20, 0x40))
    rodata, relocations, part, word = file.read(rodata_size), [], ".text", 0
    while (code := file.read(1)[0]) != 0xFF:
        if code & 1:
            word, in_rodata = divmod(number(), 2)
            part = ".rodata" if in_rodata else ".text"
        kind = code >> 1
        target = {6: "names", 8: "functions"}.get(kind) or (".text", ".rodata", ".bss")[kind // 2]
        for _ in range(number() if kind < 6 and kind & 1 else 1):
            relocations.append((part, 4 * word, target))
            word += 1
    return text, rodata, bss_size, relocations


@dataclass(frozen=True)
class Handle:
    word: int


@dataclass(frozen=True)
class Kernel(Handle):
    bare: "Bare"

    def __call__(self, *arguments):
        return self.bare.call(self, *arguments)


class Bare:
    """Stands for `unblink_core.kernels`. Without an architecture, the module is linked in."""

    FLOAT32 = kernels.FLOAT32

    def __init__(self, link, folder, architecture=None):
        self._link, self.close = link, link.close
        built_in = re.findall(r"MP_QSTR_(\w+) \((\d+)\)", (folder / "config.h").read_text())
        self._names = {name: int(number) for name, number in built_in}
        self._names |= {name: 257 + n for n, name in enumerate(build.names(folder))}
        self._lent = []
        _, places = self._ask(START)
        if architecture:
            address, names, functions = struct.unpack("<3I", places)
            text, rodata, _, relocations = _parts(build.shipped(architecture).read_bytes())
            outside = {"names": names, "functions": functions}
            memory = _place(text, rodata, relocations, address, outside)
            entry = struct.pack("<I", address | (architecture == "armv7emsp"))
            self._ask(len(memory), data=memory + entry)
        self.forget()

    def __getattr__(self, name):
        return Kernel(-2 * self._names["element" if name == "get" else name], self)

    def forget(self):
        self._ask(FORGET)
        self._planned = []

    def call(self, *objects):
        self._lent = self._planned.copy()
        word, data = self._ask(CALL, len(objects), *map(self._word, objects))
        for buffer, lent in self._lent:
            buffer[:] = self._ask(READ, lent)[1]
        if data or word & 1:
            return struct.unpack("<f", data)[0] if data else word >> 1
        return (None, False, True)[word // 2] if word <= 4 else Handle(word)

    def tolist(self, a):
        height, width = struct.unpack("<2I", self._ask(READ, self.shape(a).word)[1])
        data = bytearray(4 * height * width)
        self.pack(data, 0, 4 * width, a, self.FLOAT32)
        with np.errstate(invalid="ignore"):
            return np.frombuffer(data, "<f4").reshape(height, width).tolist()

    def cascade(self, sections, _height):
        return self.from_bytes(np.array(sections, "<f4").tobytes(), 0, len(sections), 3)

    def layer(self, data, _outputs, _inputs):
        return data

    def plan(self, steps):
        flat = (item for step in steps for item in (step[0], len(step) - 1, *step[1:]))
        planned = self.flat_plan(tuple(flat))
        self._planned = self._lent  # running it may write to these
        return planned

    def _word(self, value):
        if isinstance(value, Handle) or value is None:
            return value.word if value else 0
        if isinstance(value, int):
            return 2 * value + 1
        if isinstance(value, tuple | list):
            return self._ask(NEW_TUPLE, len(value), *map(self._word, value))[0]
        kind = {bytes: NEW_BYTES, bytearray: NEW_BYTEARRAY, array: NEW_WORDS, float: NEW_FLOAT}
        data = struct.pack("<f", value) if isinstance(value, float) else bytes(value)
        word = self._ask(kind[type(value)], len(data), data=data)[0]
        if isinstance(value, bytearray):
            self._lent.append((value, word))
        return word

    def _ask(self, *words, data=b""):
        self._link.write(struct.pack(f"<{len(words)}i", *words) + data)
        head = self._link.read(12)
        assert head, "the native code crashed"
        error, word, size = struct.unpack("<3i", head)
        if error:
            raise (ValueError, TypeError)[error - 1]
        return word, self._link.read(size)
