"""The Cyton's 33-byte packets, which have a counter but no checksum."""

import numpy as np

from ..firmware.packets import from_int24

_SIZE, _HEADER, _FOOTERS = 33, 0xA0, range(0xC0, 0xC7)


class CytonParser:
    """With a Daisy, each sample is two packets: an even one for inputs 9 to 16, then an odd one.

    After a break, a packet counts only once the next one confirms its place and its counter.
    Whole turns of the counter go unseen here: a Timeline finds them.
    """

    def __init__(self, daisy: bool) -> None:
        self.corrupt = 0
        self._daisy = daisy
        self._buffer = b""
        self._number: int | None = None  # of the last packet, counted from the first
        self._in_step = False
        self._even: tuple[int, bytes] = (-1, b"")

    def feed(self, data: bytes) -> tuple[np.ndarray, np.ndarray]:
        """Return each whole sample's index, and its counts as (samples, channels)."""
        buffer, at = self._buffer + data, 0
        samples: list[tuple[int, bytes]] = []
        while len(buffer) - at >= 2 * _SIZE:
            packet, following = buffer[at : at + _SIZE], buffer[at + _SIZE : at + 2 * _SIZE]
            expected = self._in_step and (packet[1] - (self._number or 0)) % 256 == 1
            confirmed = _is_framed(following) and (following[1] - packet[1]) % 256 == 1
            if _is_framed(packet) and following[0] == _HEADER and (expected or confirmed):
                samples += self._samples(self._count(packet[1]), packet[2:26])
                at, self._in_step = at + _SIZE, True
            else:
                self.corrupt += self._in_step
                at, self._in_step = at + 1, False
        self._buffer = buffer[at:]
        counts = from_int24(b"".join(words for _, words in samples))
        indices = np.array([index for index, _ in samples], int)
        return indices, counts.reshape(-1, 16 if self._daisy else 8)

    def _count(self, counter: int) -> int:
        last = -1 if self._number is None else self._number
        self._number = last + (counter - last - 1) % 256 + 1
        return self._number

    def _samples(self, number: int, words: bytes) -> list[tuple[int, bytes]]:
        if not self._daisy:
            return [(number, words)]
        if number % 2 == 0:
            self._even = (number, words)
        return [(number // 2, words + self._even[1])] if self._even[0] == number - 1 >= 0 else []


def _is_framed(packet: bytes) -> bool:
    return packet[0] == _HEADER and packet[-1] in _FOOTERS
