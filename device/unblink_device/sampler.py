"""Turns the ring's frames into blocks of microvolts with their sample indices."""

from unblink_core.acquisition import microvolts_per_count
from unblink_core.arrays import Array, array, np
from unblink_core.config import block_size

from .clock import SampleClock
from .ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .ads1299 import Ads1299

_RING_BYTES = 5_200
_SLOT_OVERHEAD = 24  # a memoryview, its place in a list, and a time stamp


class Sampler:
    """After `take`: `runs` places the rows in time, and `detached` lists loose electrodes.

    `adc` supplies the bus. `gains` has an entry for each channel in use.
    """

    def __init__(
        self, adc: "Ads1299", rate: float, gains: list, lead_off: bool = False, first: int = 0
    ) -> None:
        self.block = block = block_size(rate)
        self._per_chip, self._channels = adc.per_chip, len(gains)
        self._chip_bytes = 3 + 3 * adc.per_chip
        # A chain may be read only as far as its last chip in use.
        self._chips = (len(gains) - 1) // adc.per_chip + 1
        self._frame_bytes = frame_bytes = self._chip_bytes * self._chips
        slots = block * max(3, _RING_BYTES // ((frame_bytes + _SLOT_OVERHEAD) * block))
        self.ring = Ring(adc.spi, adc.selects, adc.drdy, frame_bytes, slots)
        self.clock = SampleClock(rate, first)
        self._unsigned = np.frombuffer(self.ring.data, dtype=np.uint8).reshape((slots, frame_bytes))
        self._signed = np.frombuffer(self.ring.data, dtype=np.int8).reshape((slots, frame_bytes))
        self._scale = array([microvolts_per_count(gain) for gain in gains])
        self._lead_off = lead_off
        self.runs: list = []
        self.detached: tuple = ()

    def ready(self) -> bool:
        return self.ring.waiting() >= self.block

    def take(self) -> Array:
        """The oldest block, (block, channels). It stays in the ring until `release`."""
        start = self.ring.tail
        rows = self._unsigned[start : start + self.block]
        words = self._signed[start : start + self.block, ::3] * 256.0
        words += rows[:, 1::3]
        words *= 256.0
        words += rows[:, 2::3]
        uv = self._without_status(words, 1)
        uv *= self._scale
        broken = self._broken(rows[:, :: self._chip_bytes])
        for row in broken:
            uv[row] = np.nan
        self.runs = self.clock.place(self.ring.stamps, start, self.block, broken)
        if self._lead_off and not broken:
            self.detached = self._detached((start + self.block - 1) * self._frame_bytes)
        return uv

    def counts(self) -> bytes:
        """The oldest block as big-endian 24-bit counts."""
        start = self.ring.tail
        return bytes(self._without_status(self._unsigned[start : start + self.block], 3).flatten())

    def release(self) -> None:
        self.ring.release(self.block)

    def _without_status(self, rows: Array, width: int) -> Array:
        """Keep the channels in use, of `width` columns each, and drop each chip's status word."""
        if self._chips == 1:
            return rows[:, width : width + width * self._channels]
        stride = width * (self._per_chip + 1)
        parts = [
            rows[:, chip * stride + width : (chip + 1) * stride] for chip in range(self._chips)
        ]
        return np.concatenate(tuple(parts), axis=1)[:, : width * self._channels]

    def _broken(self, status: Array) -> tuple:
        """Rows in which a chip's frame does not begin with the bits 1100."""
        if np.min(status) >= 0xC0 and np.max(status) <= 0xCF:
            return ()
        rows = enumerate(status.tolist())
        return tuple([row for row, firsts in rows if any(byte >> 4 != 0xC for byte in firsts)])

    def _detached(self, frame: int) -> tuple:
        data, found = self.ring.data, []
        for chip in range(self._chips):
            at = frame + chip * self._chip_bytes
            status = data[at] << 16 | data[at + 1] << 8 | data[at + 2]
            off = (status >> 12 | status >> 4) & 0xFF
            if off:
                found += [chip * self._per_chip + n for n in range(self._per_chip) if off >> n & 1]
        return tuple(found)
