"""The ring that the DRDY interrupt fills, so that acquisition waits for nothing else."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from .ads1299 import Ads1299


class Ring:
    """Frames as the chips sent them, each with the time, by `now`, at which it was read.

    Only the handler `on_data_ready` moves `head`, and only the reader moves `tail`, so no lock is
    needed. `slots` is a multiple of the block size: a block is never split by the end of the ring.
    """

    def __init__(
        self, adc: "Ads1299", frame_bytes: int, slots: int, now: "Callable[[], int]"
    ) -> None:
        self.data = bytearray(frame_bytes * slots)
        self.stamps = array("i", bytes(4 * slots))
        self.slots = slots
        self.head = self.tail = 0
        self._selects = tuple([select.value for select in adc.selects])
        # A generator keeps its names between calls, which halves the handler's cost.
        filling = self._fill(adc, frame_bytes, now)
        next(filling)
        self.on_data_ready = filling.send

    def waiting(self) -> int:
        return (self.head - self.tail) % self.slots

    def _fill(self, adc: "Ads1299", size: int, now: "Callable[[], int]") -> "Generator":
        read, level, stamps, slots = adc.spi.readinto, adc.drdy.value, self.stamps, self.slots
        select = self._selects[0] if len(self._selects) == 1 else self._select_all
        frames, head = _slices(self.data, size), 0
        while True:
            yield
            following = (head + 1) % slots
            # DRDY is high again when a late soft interrupt finds its sample already read.
            if not level() and following != self.tail:
                stamps[head] = now()
                select(0)
                read(frames[head])
                select(1)
                self.head = head = following

    def _select_all(self, level: int) -> None:
        for select in self._selects:
            select(level)


def _slices(data: bytearray, size: int) -> tuple:
    """Made beforehand, because slicing allocates, and a hard interrupt may not."""
    whole = memoryview(data)
    return tuple([whole[at : at + size] for at in range(0, len(data), size)])
