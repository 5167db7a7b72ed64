"""Assemble and link clang's Xtensa output, which MicroPython's linker cannot take as it comes.

clang puts constants where its own assembler cannot reach them, and Debian has no linker for it.
"""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.relocation import RelocationSection
from elftools.elf.sections import SymbolTableSection

_LITERAL = re.compile(r"\t\.literal (\S+), (\S+)\n")
_LOAD = re.compile(r"\tl32r\ta(\d+), (\S+)\n")
_ADDRESS = 1  # R_XTENSA_32


@dataclass
class Image:
    """The fields that mpy_ld.build_mpy reads. An ESP32 cannot load single bytes from its code."""

    full_text: bytearray
    full_rodata: bytearray
    full_bss: bytearray
    mpy_relocs: list[tuple[str, int, str]]  # the part, the offset in it, and what is added there
    symbols: dict[str, int]


def literals_first(assembly: str) -> str:
    """`l32r` reaches only backwards. The first word is left for the jump to the entry."""
    names: dict[str, list[str]] = {}
    for name, value in _LITERAL.findall(assembly):
        names.setdefault(value, []).append(f"{name}:\n")
    pool = "".join(f"{''.join(labels)}\t.long {value}\n" for value, labels in names.items())
    rest = _LITERAL.sub("", assembly).replace("\t.literal_position\n", "")
    return f"\t.text\n\t.p2align 2\n.Lstart:\n\t.long 0\n{pool}{_LOAD.sub(_spelt_out, rest)}"


def _spelt_out(load: re.Match[str]) -> str:
    """clang 22 can miss the constant by a word: it rounds from the start of a fragment of code."""
    register, name = load.groups()
    words_back = f"(({name} - .Lstart) >> 2) - ((. - .Lstart + 2) >> 2)"
    return f"\t.byte {int(register) << 4 | 1}\n\t.short ({words_back}) & 0xFFFF\n"


def link(path: Path) -> Image:
    """`path` is the one object file of the whole program."""
    parts = {".text": bytearray(), ".rodata": bytearray(), ".bss": bytearray()}
    places, relocations = {}, []
    with path.open("rb") as file:
        elf = ELFFile(file)
        for index, section in enumerate(elf.iter_sections()):
            for name, part in parts.items():
                if section.name.startswith(name):
                    part += bytes(-len(part) % max(section["sh_addralign"], 1))
                    places[index] = name, len(part)
                    part += section.data()
        (table,) = (each for each in elf.iter_sections() if isinstance(each, SymbolTableSection))
        symbols = list(table.iter_symbols())
        for section in elf.iter_sections():
            for each in (
                section.iter_relocations() if isinstance(section, RelocationSection) else ()
            ):
                if each["r_info_type"] != _ADDRESS:
                    raise ValueError(f"cannot link a relocation of type {each['r_info_type']}")
                (name, start), symbol = places[section["sh_info"]], symbols[each["r_info_sym"]]
                target, base = places.get(symbol["st_shndx"], (symbol.name, 0))
                offset = start + each["r_offset"]
                value = struct.unpack_from("<I", parts[name], offset)[0] + each["r_addend"]
                struct.pack_into("<I", parts[name], offset, value + base + symbol["st_value"])
                relocations.append((name, offset, target))
    addresses = {symbol.name: symbol["st_value"] for symbol in symbols}
    return Image(parts[".text"], parts[".rodata"], parts[".bss"], relocations, addresses)
