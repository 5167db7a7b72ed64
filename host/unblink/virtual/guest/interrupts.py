"""When the DRDY handler gets to run."""

import random

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .circuit import Circuit
    from .clock import Clock

_SCHEDULER_DEPTH = 8  # soft interrupts that MicroPython queues


class Interrupts:
    """Time passes first, and `catch_up` then plays each conversion at its own moment."""

    def __init__(self, circuit: "Circuit", clock: "Clock", latency_us: int) -> None:
        self._circuit, self._clock, self._latency_us = circuit, clock, latency_us
        self._masked: list = []  # (from, until), in order
        self._unserved = 0

    def freeze(self, duration_us: int) -> None:
        """Let time pass in which no handler runs."""
        self._masked.append((self._clock.now, self._clock.now + duration_us))
        self._clock.sleep_us(duration_us)

    def mask_soft(self, duration_us: int) -> None:
        """Let time pass in which only a hard handler runs."""
        (self._clock.sleep_us if self._circuit.drdy.hard else self.freeze)(duration_us)

    def catch_up(self) -> bool:
        """False if the host has yet to supply some of the conversions that are due."""
        clock, circuit, drdy, masked = self._clock, self._circuit, self._circuit.drdy, self._masked
        now = clock.now
        while True:
            edge = circuit.next_edge_us()
            if masked and (edge is None or masked[0][1] <= min(edge, now)):
                clock.set(masked.pop(0)[1])
                waiting, self._unserved = self._unserved, 0
                for _ in range(min(waiting, 1 if drdy.hard else _SCHEDULER_DEPTH)):
                    if drdy.handler:
                        drdy.handler(drdy)
            elif edge is None or edge > now or not circuit.convert():
                clock.set(now)
                return edge is None or edge > now
            elif masked and edge >= masked[0][0]:
                self._unserved += 1
            elif drdy.handler:
                clock.set(edge + (self._latency_us * random.getrandbits(8) ** 2 >> 16))
                drdy.handler(drdy)
            now = max(now, clock.now) if masked else now  # a handler's own write may have waited
