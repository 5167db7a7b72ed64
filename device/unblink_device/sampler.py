"""Turns the ring's frames into blocks of microvolts with their sample indices."""

from time import ticks_us  # type: ignore[attr-defined]

from unblink_core import kernels as k
from unblink_core.acquisition import microvolts_per_count
from unblink_core.config import block_size

from .clock import SampleClock
from .ring import filler, ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from .ads1299 import Ads1299

_RING_BYTES = 4_200
_FRAME_OVERHEAD = 24  # a memoryview, its place in a list, and a time stamp


class Origin:
    """What is known of a block besides its microvolts.

    `runs` are [row, length, index], or None for the whole block from the index `first`. `counts`
    are big-endian and of 24 bits. `triggers` has the first chip's GPIO pins, a byte a sample.
    """

    def __init__(self, count_bytes: int, trigger_bytes: int) -> None:
        self.first = 0
        self.runs: list | tuple | None = ()
        self.counts = bytearray(count_bytes) if count_bytes else None
        self.triggers = bytearray(trigger_bytes) if trigger_bytes else None
        self.following = self


class Sampler:
    """`on_data_ready` is the DRDY handler. Once `oldest` is full, `take` reads it as microvolts.

    `adc` supplies the bus. `gains` has an entry for each channel in use. `detached` lists the
    loose electrodes.
    """

    def __init__(
        self,
        adc: "Ads1299",
        rate: float,
        gains: list,
        soft_irq: bool,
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
        self.clock = SampleClock(rate, block, first, adc.read_us(len(gains)))
        self._uv = k.zeros(block, len(gains))
        self.detached: tuple = ()
        self._marks = bytearray(block * self._chips)  # the first byte of each status word
        self._plain_marks = b"\xc0" * len(self._marks)
        self._lead_off, self._loose = lead_off, 0
        count = max(3, _RING_BYTES // ((frame_bytes + _FRAME_OVERHEAD) * block))
        slots = ring(frame_bytes, block, count)
        self._plan(slots, gains)
        self.oldest = slots[0]
        filling = filler(adc, self.oldest, soft_irq, now)
        next(filling)
        self.on_data_ready = filling.send
        self._copy_raw = self._raw_copier().send
        self._copy_raw(None)

    def take(self, origin: Origin) -> k.Matrix:
        slot = self.oldest
        k.run(slot.unpack)
        if origin.counts or origin.triggers:
            self._copy_raw(origin)
        clock = self.clock
        origin.first = clock.next_index
        broken = () if self._marks == self._plain_marks else self._spoil_broken()
        if not broken and clock.is_whole(slot.stamps[-1]):
            origin.runs = None
        else:
            origin.runs = clock.place(slot.stamps, broken)
        if self._lead_off and not broken:
            self._find_detached(slot.data)
        slot.full = False
        self.oldest = slot.following
        return self._uv

    def _plan(self, slots: list, gains: list) -> None:
        uv, size, per_chip = self._uv, self._chip_bytes, self._per_chip
        starts = range(0, len(gains), per_chip)
        chips = [k.columns(uv, start, min(start + per_chip, len(gains))) for start in starts]
        scale = (k.multiply, uv, uv, k.matrix([[microvolts_per_count(gain) for gain in gains]]))
        for slot in slots:
            steps: list = [
                (k.unpack, own, slot.data, chip * size + 3, self._frame_bytes, k.INT24)
                for chip, own in enumerate(chips)
            ]
            marks = (k.copy_bytes, self._marks, 0, 1, slot.data, 0, size, len(self._marks), 1)
            slot.unpack = k.plan(steps + [scale, marks])

    def _raw_copier(self) -> "Generator[None, Any, None]":
        """A generator, as a function with this many names would be slow to call."""
        row, whole, stride = 3 * self.channels, 3 * self._per_chip, self._frame_bytes
        while True:
            origin = yield
            frames, block = self.oldest.data, self.block
            for chip in range(self._chips if origin.counts else 0):
                at, width = chip * self._chip_bytes + 3, min(whole, row - chip * whole)
                k.copy_bytes(origin.counts, chip * whole, row, frames, at, stride, block, width)
            if origin.triggers:
                k.copy_bytes(origin.triggers, 0, 1, frames, 2, stride, block, 1)
                for n in range(block if self._lead_off else 0):  # its bits share the byte
                    origin.triggers[n] &= 0x0F

    def _spoil_broken(self) -> tuple:
        """Make NaN of the rows in which a chip's frame does not begin with the bits 1100."""
        broken: tuple = ()
        for at in range(len(self._marks)):
            if self._marks[at] >> 4 != 0xC and at // self._chips not in broken:
                broken += (at // self._chips,)
                self._spoil(broken[-1])
        return broken

    def _spoil(self, row: int) -> None:
        k.copy(k.rows(self._uv, row, row + 1), k.matrix([[float("nan")]]))

    def _find_detached(self, frames: bytearray) -> None:
        loose = 0
        for chip in range(self._chips):
            loose |= self._loose_on(frames, chip) << chip * self._per_chip
        if loose != self._loose:
            self._loose, self.detached = loose, _set_bits(loose, self.channels)

    def _loose_on(self, frames: bytearray, chip: int) -> int:
        """From its last status word: a bit for each channel whose P or N input is loose."""
        at = len(frames) - self._frame_bytes + chip * self._chip_bytes
        status = frames[at] << 16 | frames[at + 1] << 8 | frames[at + 2]
        return (status >> 12 | status >> 4) & (1 << self._per_chip) - 1


def _set_bits(mask: int, count: int) -> tuple:
    return tuple([n for n in range(count) if mask >> n & 1])
