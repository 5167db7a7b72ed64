"""A stock OpenBCI Cyton as a source. It cannot run MicroPython, so this computer cleans."""

import time
from collections.abc import Generator
from contextlib import suppress

from unblink_core.acquisition import ACQUISITION, microvolts_per_count
from unblink_core.settings import defaults

from ...cleaner import default_names
from ...errors import BoardError
from ...recordings.kinds import Channel
from .. import transport as links
from ..clock import now
from ..hosted.samples import Samples
from ..hosted.source import HostedSource
from ..transport import LinkLost, SerialTransport
from .packets import CytonParser

_DRAIN_S = 2.0


class CytonSource(HostedSource):
    link = "cyton"
    polarity = -1  # its reference is on SRB2

    def __init__(self, transport: SerialTransport, daisy: bool) -> None:
        self._transport, self._daisy = transport, daisy
        self._corrupt = 0
        self.counter_wrap, self.patience_s = 128 if daisy else 256, links.RETURN_S
        channels = [Channel(name) for name in default_names(16 if daisy else 8)]
        title = "OpenBCI Cyton" + " with Daisy" * daisy
        super().__init__(title, transport.name, 125 if daisy else 250, channels)
        self.fixed = defaults(ACQUISITION) | self.fixed | {"reference": "srb2"}
        del self.fixed["names"]

    @property
    def corrupt(self) -> int:
        return self._corrupt

    def _acquire(self) -> Generator[Samples, None, None]:
        self._drain()
        parser, before = CytonParser(self._daisy), self._corrupt
        self._transport.write(b"b")
        try:
            while True:
                indices, counts = parser.feed(self._read_port())
                self._corrupt = before + parser.corrupt
                yield Samples(indices, counts * microvolts_per_count(24), now())
        finally:
            with suppress(BoardError):
                self._transport.write(b"s")

    def _release(self) -> None:
        self._transport.close()

    def _drain(self) -> None:
        """Packets of the last stream are still on their way, and would upset the count."""
        deadline = time.monotonic() + _DRAIN_S
        self._transport.write(b"s")
        while self._transport.read() and time.monotonic() < deadline:
            pass

    def _read_port(self) -> bytes:
        """The Cyton goes on sending while its dongle is out."""
        try:
            return self._transport.read()
        except LinkLost:
            self._transport.close()
            time.sleep(links.LOOK_EVERY_S)
            with suppress(LinkLost):
                self._transport.reopen()
            return b""
