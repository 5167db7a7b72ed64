"""The ring that the DRDY interrupt fills, so that acquisition waits for nothing else."""

from array import array
from time import ticks_us  # type: ignore[attr-defined]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import SPI, Pin


class Ring:
    """Frames as the chips sent them, each with the time at which it was read.

    Only the handler moves `head`, and only `release` moves `tail`, so no lock is needed.
    `slots` is a multiple of the block size: a block is never split by the end of the ring.
    """

    def __init__(
        self, spi: "SPI", selects: list, drdy: "Pin", frame_bytes: int, slots: int
    ) -> None:
        self.data = bytearray(frame_bytes * slots)
        self.stamps = array("i", [0] * slots)
        self.slots = slots
        self.head = self.tail = 0
        whole = memoryview(self.data)
        # Slicing allocates, and a hard interrupt may not.
        self._frames = [whole[n * frame_bytes : (n + 1) * frame_bytes] for n in range(slots)]
        self._read = spi.readinto
        self._selects = tuple([select.value for select in selects])
        self._select = self._selects[0] if len(selects) == 1 else self._select_all
        self._level = drdy.value
        self.now = ticks_us

    def on_data_ready(self, _pin: object) -> None:
        head = self.head
        following = (head + 1) % self.slots
        # DRDY is high again when a late soft interrupt finds its sample already read.
        if self._level() or following == self.tail:
            return
        self.stamps[head] = self.now()
        select = self._select
        select(0)
        self._read(self._frames[head])
        select(1)
        self.head = following

    def _select_all(self, level: int) -> None:
        for select in self._selects:
            select(level)

    def waiting(self) -> int:
        return (self.head - self.tail) % self.slots

    def release(self, count: int) -> None:
        self.tail = (self.tail + count) % self.slots
