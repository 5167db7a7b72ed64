"""Framing for the binary protocol of docs/protocol.md, the same in both directions."""

import struct
from binascii import crc32

VERSION = 1
SYNC = b"\xa5\xc3"
HEADER_BYTES = 7  # sync, version, type, payload length, header check
OVERHEAD = HEADER_BYTES + 4

COMMAND, UPLOAD, INJECT, CREDIT = 0x10, 0x11, 0x12, 0x13  # host to board
CUE = 0x14  # host to the wearer of a virtual board
REPLY, BLOCK = 0x20, 0x21  # board to host

MAX_REQUEST = 240  # a whole frame fits the 260-byte input ring of an ESP32
MAX_PAYLOAD = 10_000
MAX_UPLOAD = 32_000

BLOCK_HEADER = "<BIBBBB"  # stream, first sample, samples, channels, parts, events
BLOCK_HEADER_BYTES = 9
FLAGS, RAW, CLEANED, COMPACT, TRIGGERS = 1, 2, 4, 8, 16  # the parts of a block
EVENT = "<iHfB"  # onset from the block's first sample, duration, amplitude, label bytes
INDEX_MASK = 0xFFFFFFFF


def _header_check(version: int, kind: int, low: int, high: int) -> int:
    # Guards the length, so that a damaged one cannot make the parser wait for bytes.
    return 0xFF - ((version + kind + low + high) & 0xFF)


def pack_header(frame: bytearray, kind: int, payload_bytes: int) -> None:
    check = _header_check(VERSION, kind, payload_bytes & 0xFF, payload_bytes >> 8)
    struct.pack_into("<2sBBHB", frame, 0, SYNC, VERSION, kind, payload_bytes, check)


def encode(kind: int, payload: bytes) -> bytes:
    header = bytearray(HEADER_BYTES)
    pack_header(header, kind, len(payload))
    body = bytes(header) + payload
    return body + struct.pack("<I", crc32(body))


def index_distance(later: int, earlier: int) -> int:
    """`later - earlier` for sample indices, which wrap at 32 bits."""
    return ((later - earlier + 0x80000000) & INDEX_MASK) - 0x80000000


class Parser:
    """Finds frames in a stream of bytes, and finds them again after garbage.

    `corrupt` counts frames that failed their CRC, `skipped` the bytes outside good frames, and
    `other_version` is the last version, other than ours, that a good frame had.
    """

    def __init__(self, max_payload: int = MAX_PAYLOAD) -> None:
        self._max_payload = max_payload
        self._buffer = b""
        self.corrupt = self.skipped = self.other_version = 0

    def feed(self, data: bytes, ended: bool = False) -> list:
        """Return (type, payload) for each frame that `data` completes.

        `ended` says that the sender has paused, so an unfinished frame will never be finished.
        """
        buffer, frames, at = self._buffer + data, [], 0
        while at < len(buffer):
            size = self._size_at(buffer, at)
            if size > len(buffer) - at:
                if not ended:
                    break
            elif size:
                body = buffer[at : at + size - 4]
                if struct.pack("<I", crc32(body)) == buffer[at + size - 4 : at + size]:
                    if body[2] == VERSION:
                        frames.append((body[3], body[HEADER_BYTES:]))
                    else:
                        self.other_version = body[2]
                    at += size
                    continue
                self.corrupt += 1
            # A real frame may start inside what only looked like one.
            following = buffer.find(SYNC[:1], at + 1)
            following = len(buffer) if following < 0 else following
            self.skipped += following - at
            at = following
        self._buffer = buffer[at:]
        return frames

    def waiting(self) -> bool:
        """Whether part of a frame has arrived."""
        return bool(self._buffer)

    def _size_at(self, buffer: bytes, at: int) -> int:
        """The bytes that a frame starting here needs, or 0 if none starts here."""
        header = buffer[at : at + HEADER_BYTES]
        if not SYNC.startswith(header[:2]):
            return 0
        if len(header) < HEADER_BYTES:
            return OVERHEAD
        length = header[4] | header[5] << 8
        if length > self._max_payload or header[6] != _header_check(*header[2:6]):
            return 0
        return length + OVERHEAD
