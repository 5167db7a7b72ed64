"""An LSL inlet that gives Unix times, and outlives its sender."""

import re
import time
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...errors import BoardError
from ..clock import now
from .network import library, own_uids, unix_minus_lsl

_CONNECT_S, _POLL_S, _QUIET_S = 5.0, 0.01, 2.0
_FOREIGN_S = 5.0  # stamps further than this from our clock come from another kind of clock
_MOST_SAMPLES = 1024


class Pulled(NamedTuple):
    rows: list[list[Any]]
    times: np.ndarray
    restarted: bool = False  # these are the first from a new sender


class Inlet:
    """liblsl's own recovery needs a source id and hides the restart, so this does it instead."""

    def __init__(self, stream: Any) -> None:
        self._lsl = library()
        self._resolver: Any = None
        self._inlet: Any = None
        self._restarted, self._heard_at = False, now()
        try:
            self._open(stream)
        except RuntimeError as error:
            raise BoardError(
                f"the LSL stream {stream.name()!r} does not answer. Check its sender's firewall."
            ) from error

    def pull(self) -> Pulled:
        """What has come. If nothing has, it waits a moment first."""
        rows, stamps = list[Any](), list[float]()
        try:
            if self._inlet:
                rows, stamps = self._pull_chunk()
                with suppress(self._lsl.util.TimeoutError):
                    self._correction = self._inlet.time_correction(0.0)
        except self._lsl.util.LostError:
            self._inlet = None
        if not len(stamps):
            time.sleep(_POLL_S)
            if not self._inlet or now() - self._heard_at > _QUIET_S:
                self._look_for_successor()
            return Pulled([], np.zeros(0))
        self._heard_at, self._resolver = now(), None
        restarted, self._restarted = self._restarted, False
        return Pulled(rows, self._unix(np.array(stamps, float)), restarted)

    def close(self) -> None:
        self._inlet = self._resolver = None  # pylsl closes each when its last reference goes

    def _pull_chunk(self) -> tuple[list, list]:
        try:
            return self._inlet.pull_chunk(0.0, _MOST_SAMPLES)
        except UnicodeDecodeError as error:  # an old pylsl; the chunk is gone
            return [[error.object.decode(errors="replace")]], [np.nan]

    def _open(self, stream: Any) -> None:
        inlet = self._lsl.StreamInlet(stream, recover=False)
        info = inlet.info(_CONNECT_S)
        inlet.open_stream(_CONNECT_S)
        self._correction = inlet.time_correction(_CONNECT_S)
        self._inlet, self.info, self._heard_at = inlet, info, now()
        self._shift: float | None = None

    def _unix(self, stamps: np.ndarray) -> np.ndarray:
        """Some senders stamp with Unix time, or from 0. Those are tied to their arrival."""
        arrived = now()
        times = stamps + self._correction + unix_minus_lsl()
        if not np.isfinite(times).all():
            return np.full(len(times), arrived)
        if self._shift is None and abs(times[-1] - arrived) < _FOREIGN_S:
            self._shift = 0.0
        elif self._shift is None and abs(stamps[-1] + self._correction - arrived) < _FOREIGN_S:
            self._shift = -unix_minus_lsl()
        elif self._shift is None or times[-1] + self._shift > arrived + _FOREIGN_S:
            self._shift = arrived - times[-1]
        return times + self._shift

    def _look_for_successor(self) -> None:
        self._resolver = self._resolver or self._lsl.ContinuousResolver(forget_after=_QUIET_S)
        old = self.info
        found = [s for s in self._resolver.results() if _form(s) == _form(old)]
        found = [each for each in found if each.uid() not in own_uids]
        if len(found) == 1 and not (self._inlet and found[0].uid() == old.uid()):
            with suppress(RuntimeError):
                self._open(found[0])
                self._restarted = found[0].uid() != old.uid()


def _form(stream: Any) -> tuple:
    """Another headset of the same make has the same name, but its own source id."""
    identity = stream.source_id()
    # Given none, pylsl makes up a number, which differs from run to run.
    identity = stream.hostname() if re.fullmatch(r"(-?\d{15,})?", identity) else identity
    return stream.name(), identity, stream.channel_count(), stream.nominal_srate()
