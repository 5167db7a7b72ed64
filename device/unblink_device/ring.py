"""The ring that the DRDY interrupt fills, so that acquisition waits for nothing else."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from .ads1299 import Ads1299


class Slot:
    """A block of frames as the chips sent them, and the time at which each was read.

    Only the handler sets `full`, and only the reader clears it, so no lock is needed.
    """

    def __init__(self, frame_bytes: int, block: int) -> None:
        self.data = bytearray(frame_bytes * block)
        self.stamps = [0] * block
        self.full = False
        self.following = self
        self.unpack: tuple = ()  # the reader's plan
        whole = memoryview(self.data)
        # Slicing allocates, and a hard interrupt may not.
        self.frames = [whole[n * frame_bytes : (n + 1) * frame_bytes] for n in range(block)]


def ring(frame_bytes: int, block: int, count: int) -> list:
    slots = [Slot(frame_bytes, block) for _ in range(count)]
    for n, slot in enumerate(slots):
        slots[n - 1].following = slot
    return slots


def filler(adc: "Ads1299", slot: Slot, soft: bool, now: "Callable[[], int]") -> "Generator":
    """Its `send` is the DRDY handler: a generator keeps its names, where a method looks them up."""
    read, level, selects = adc.spi.readinto, adc.drdy, adc.selects

    def select_all(high: int, selects: list = selects) -> None:
        for select in selects:
            select(high)

    select = selects[0] if len(selects) == 1 else select_all
    while True:
        while slot.full:
            yield
        stamps, row = slot.stamps, 0
        for frame in slot.frames:
            yield
            # DRDY is high again when a late soft interrupt finds its sample already read.
            while soft and level():
                yield
            stamps[row] = now()
            select(0)
            read(frame)
            row += 1  # noqa: SIM113  (here, as CS must stay low for 2 µs after the last bit)
            select(1)
        slot.full = True
        slot = slot.following
