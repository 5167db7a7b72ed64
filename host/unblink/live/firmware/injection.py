"""Feeds samples through a board's whole path, in place of its ADC."""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from unblink_core.acquisition import microvolts_per_count

from ...blocks import Block, Event
from ...errors import BoardError, UnblinkError
from ...profiles import Profile
from ..sequencer import Sequencer
from .session import FramedSession

_STEP_UV = microvolts_per_count(24)
_UNANSWERED_BLOCKS = 2  # so that the board's queue cannot overflow


@dataclass(frozen=True)
class Injected:
    """`uv` lacks the samples that the method still held. `costs` has a row for each block."""

    uv: np.ndarray
    events: list[Event]
    costs: np.ndarray  # microseconds, and bytes allocated (negative after a collection)
    heap_bytes: int | None  # in use at the end


def quantised(uv: np.ndarray) -> np.ndarray:
    """The microvolts that an ADS1299 at gain 24 would report."""
    return np.clip(np.rint(uv / _STEP_UV), -(2**23), 2**23 - 1) * _STEP_UV


def adc_frames(uv: np.ndarray) -> np.ndarray:
    """A row of bytes for each sample, as a chain of 8-channel chips sends it."""
    counts = np.rint(np.pad(quantised(uv), ((0, 0), (0, -uv.shape[1] % 8))) / _STEP_UV)
    words = np.insert(counts.reshape(len(uv), -1, 8), 0, 0xC00000, axis=2).astype(">i4")
    return words.view(np.uint8).reshape(len(uv), -1, 4)[:, :, 1:].reshape(len(uv), -1)


def heap_in_use(session: FramedSession) -> int | None:
    session.command("memory")  # WebAssembly collects only after the call that asks for it
    return session.command("memory").get("used")


def inject(
    session: FramedSession,
    uv: np.ndarray,
    settings: dict[str, Any],
    profile: Profile | None,
    batch: int = 1,
) -> Injected:
    """`settings` include `rate` and `names`. The board's own are not touched.

    Blocks are cleaned `batch` at a time, and a last batch that is not whole is left out.
    """
    number, frames = secrets.randbits(8), adc_frames(uv)
    sequencer, blocks, costs = Sequencer(settings["rate"]), list[Block](), []

    def receive_until(position: int) -> None:
        while sequencer.position < position:
            packet = session.next_packet(session.patience_s)
            block = sequencer.place(packet) if packet and packet.stream == number else None
            if packet is None or (block and block.lost):
                raise BoardError("cleaned samples were lost on the link. Check it, and try again.")
            blocks.extend([block] if block else [])

    session.packets.clear()
    reply = session.command(
        "inject", settings=settings, profile=profile, stream=number, batch=batch
    )
    size, delay = reply["block"], reply["delay"]
    try:
        for stop in range(batch * size, len(uv) + 1, batch * size):
            costs += session.inject(frames[stop - batch * size : stop].tobytes())
            receive_until(stop - delay - _UNANSWERED_BLOCKS * size)
        receive_until(len(costs) * size - delay)
        heap = heap_in_use(session)
    finally:
        with suppress(UnblinkError):
            session.command("stop")
    events = [event for block in blocks for event in block.events]
    return Injected(np.concatenate([block.uv for block in blocks]), events, np.array(costs), heap)
