"""Turns the ring's frames into blocks of microvolts with their sample indices."""

from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

from unblink_core import kernels as k
from unblink_core.acquisition import microvolts_per_count
from unblink_core.config import block_size

from .clock import SampleClock
from .ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .ads1299 import Ads1299

_RING_BYTES = 5_200
_SLOT_OVERHEAD = 24  # a memoryview, its place in a list, and a time stamp


class Sampler:
    """After `take`: `runs` is what `SampleClock.place` said, and `detached` the loose electrodes.

    `adc` supplies the bus. `gains` has an entry for each channel in use.
    """

    def __init__(
        self,
        adc: "Ads1299",
        rate: float,
        gains: list,
        lead_off: bool = False,
        first: int = 0,
        now: "Callable[[], int]" = ticks_us,
    ) -> None:
        self.block = block = block_size(rate)
        self.channels, self._per_chip = len(gains), adc.per_chip
        self._chip_bytes = 3 + 3 * adc.per_chip
        # A chain may be read only as far as its last chip in use.
        self._chips = (len(gains) - 1) // adc.per_chip + 1
        self._frame_bytes = frame_bytes = self._chip_bytes * self._chips
        slots = block * max(3, _RING_BYTES // ((frame_bytes + _SLOT_OVERHEAD) * block))
        self.ring = Ring(adc, frame_bytes, slots, now)
        self.clock = SampleClock(rate, block, first)
        self._frames = bytearray(frame_bytes * block)
        self._uv = k.zeros(block, len(gains))
        self._marks = bytearray(block * self._chips)  # the first byte of each status word
        self._plain_marks = b"\xc0" * len(self._marks)
        self._unpack = self._plan(gains)
        self._lead_off, self._loose = lead_off, 0
        self.runs: list | None = None
        self.detached: tuple = ()

    def take(self) -> k.Matrix:
        """The oldest block of the ring, (block, channels)."""
        ring, frames = self.ring, self._frames
        start = ring.tail
        k.copy_bytes(frames, 0, 0, ring.data, start * self._frame_bytes, 0, 1, len(frames))
        k.run(self._unpack)
        broken = () if self._marks == self._plain_marks else self._spoil_broken()
        self.runs = self.clock.place(ring.stamps, start, broken)
        ring.tail = (start + self.block) % ring.slots
        if self._lead_off and not broken:
            self._find_detached()
        return self._uv

    def copy_counts(self, out: bytearray) -> None:
        """The block last taken, as big-endian 24-bit counts."""
        row, whole = 3 * self.channels, 3 * self._per_chip
        for chip in range(self._chips):
            at, width = chip * self._chip_bytes + 3, min(whole, row - chip * whole)
            k.copy_bytes(
                out, chip * whole, row, self._frames, at, self._frame_bytes, self.block, width
            )

    def copy_triggers(self, out: bytearray) -> None:
        """The first chip's GPIO pins in the block last taken, a byte for each sample."""
        k.copy_bytes(out, 0, 1, self._frames, 2, self._frame_bytes, self.block, 1)
        if self._lead_off:  # its bits share the byte
            for row in range(self.block):
                out[row] &= 0x0F

    def newest(self) -> "tuple | None":
        """(index, age in microseconds) of the last conversion, if there has been one."""
        now, count = ticks_us(), self.ring.waiting()
        found = self.clock.newest(now)
        if found or not count:
            return found
        return self.clock.next_index + count - 1, ticks_diff(now, self.ring.stamps[count - 1])

    def _plan(self, gains: list) -> tuple:
        uv, frames, stride, steps = self._uv, self._frames, self._frame_bytes, []
        for chip in range(self._chips):
            first = chip * self._per_chip
            own = k.columns(uv, first, min(first + self._per_chip, len(gains)))
            steps.append((k.unpack, own, frames, chip * self._chip_bytes + 3, stride, k.INT24))
        scale = k.matrix([[microvolts_per_count(gain) for gain in gains]])
        marks = (k.copy_bytes, self._marks, 0, 1, frames, 0, self._chip_bytes, len(self._marks), 1)
        return k.plan(steps + [(k.multiply, uv, uv, scale), marks])

    def _spoil_broken(self) -> tuple:
        """Make NaN of the rows in which a chip's frame does not begin with the bits 1100."""
        broken: tuple = ()
        for at in range(len(self._marks)):
            row = at // self._chips
            if self._marks[at] >> 4 != 0xC and row not in broken:
                broken += (row,)
                k.copy(k.rows(self._uv, row, row + 1), k.matrix([[float("nan")]]))
        return broken

    def _find_detached(self) -> None:
        frames, loose = self._frames, 0
        for chip in range(self._chips):
            at = len(frames) - self._frame_bytes + chip * self._chip_bytes
            status = frames[at] << 16 | frames[at + 1] << 8 | frames[at + 2]
            off = (status >> 12 | status >> 4) & (1 << self._per_chip) - 1
            loose |= off << chip * self._per_chip
        if loose != self._loose:
            self._loose, self.detached = loose, _set_bits(loose, self.channels)


def _set_bits(mask: int, count: int) -> tuple:
    return tuple([n for n in range(count) if mask >> n & 1])
