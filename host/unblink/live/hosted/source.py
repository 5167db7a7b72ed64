"""Reads a source on a thread, and cleans its samples as a file's would be."""

import threading
from abc import abstractmethod
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

from unblink_core import __version__
from unblink_core.acquisition import ALL_SETTINGS
from unblink_core.settings import CLEANING, defaults, updated

from ...blocks import Block
from ...errors import BoardError, SettingError, UnblinkError
from ...gaps import clean_across_gaps
from ...offline import WideCleaner
from ...recordings.kinds import Channel, Kind, eye_channels
from ...wording import listed
from ..clock import SampleClock, now
from ..sequencer import moved
from ..source import SILENCE_S, Packet, PacketQueue, Source, notes_on_names
from .channels import UNWANTED, distinct, passes_through
from .samples import Cutter, Samples
from .timeline import Timeline


class HostedSource(Source):
    """A subclass sets what differs from the class attributes, and writes `_acquire`."""

    link: str
    polarity = 1
    counter_wrap = 0  # as in Timeline
    patience_s = 10.0  # for a source that has gone silent
    silence_advice = "Check its battery and range."

    def __init__(self, title: str, serial: str, rate: float, channels: Sequence[Channel]) -> None:
        self.title, self.serial, self.rate, self.channels = title, serial, rate, list(channels)
        self.notes: list[str] = []
        self.fixed: dict[str, Any] = {"rate": rate}  # acquisition settings that it is known to have
        self._cleaned = [at for at, each in enumerate(channels) if each.is_cleaned]
        self._others = [at for at, each in enumerate(channels) if passes_through(each)]
        if unused := [c.name for c in channels if c.kind is Kind.BOOKKEEPING and c != UNWANTED]:
            self.notes.append(f"left out {listed(unused)}. ?kinds=NAME=eeg overrides this.")
        if others := [channels[at].name for at in self._others]:
            self.notes.append(f"not EEG, so passed through untouched: {listed(others)}.")
        if not self._cleaned:
            raise BoardError(f"{title} has no EEG channel. Choose another source.")
        names = distinct([channels[at].name for at in self._cleaned])
        pairs = zip(names, self._cleaned, strict=True)
        typed = [name for name, at in pairs if channels[at].kind is Kind.EYE]
        self._defaults = defaults(CLEANING) | {"names": names, "eog": eye_channels(names, typed)}
        self._settings: dict[str, Any] = self._defaults
        self._profile: dict[str, Any] | None = None
        self._cleaner = self._new_cleaner(self._settings, None)
        self._packets, self._stopping = PacketQueue(), threading.Event()
        self._reader: threading.Thread | None = None
        self._lock, self._closed = threading.RLock(), False

    @abstractmethod
    def _acquire(self) -> Generator[Samples, None, None]:
        """Start the source, yield at least five times a second, and stop it when closed."""

    def _release(self) -> None:
        """Let go of the source for good."""

    def info(self) -> dict[str, Any]:
        self._check_open()
        delay = self._cleaner.delay
        renamed = [name for name in self._settings["names"] if name not in self._defaults["names"]]
        return {
            "board": self.title,
            "serial": self.serial,
            "firmware": __version__,
            "runtime": "this computer",
            "inputs": len(self._cleaned),
            "rates": [self.rate],
            "references": [self.fixed["reference"]] if "reference" in self.fixed else [],
            "link": {"name": self.link},
            "ble": None,
            "settings": self.fixed | self._settings,
            "profile": sorted(k for k, v in (self._profile or {}).items() if isinstance(v, dict)),
            "warning": "",
            "status": {"boot": "", "fault": "", "stream": self._reader and 0, "delay": delay},
            "polarity": self.polarity,
            "settable": sorted(self._settings),
            "can": [],
            "notes": self.notes + notes_on_names(renamed, self._settings["method"]),
            "other_channels": [vars(self.channels[at]).copy() for at in self._others],
        }

    def configure(self, request: dict[str, Any]) -> None:
        self._check_open()
        given = request["settings"].items()
        changes = {name: value for name, value in given if (name, value) not in self.fixed.items()}
        if refused := sorted(set(changes) - set(self._settings)):
            raise SettingError(
                f"{refused[0]} cannot be set on {self.title}. It takes only cleaning settings and "
                "names: set the rest with its own software."
            )
        if request.get("save"):
            raise SettingError(f"{self.title} cannot save settings. Give them to unblink stream.")
        with self._lock:
            fresh = request.get("reset")
            settings = updated(self._defaults if fresh else self._settings, changes, ALL_SETTINGS)
            if not 1 <= len(settings["names"]) <= len(self._cleaned):
                raise SettingError(
                    f"names has {len(settings['names'])} channels, but {self.title} has "
                    f"{len(self._cleaned)}. Name some or all of them, from the first."
                )
            if self._reader and settings["names"] != self._settings["names"]:
                raise SettingError("names cannot change during a stream. Stop it first.")
            profile = request.get("profile", None if fresh else self._profile)
            if (settings, profile) != (self._settings, self._profile):
                self._cleaner = self._new_cleaner(settings, profile)
                self._settings, self._profile = settings, profile

    def profile(self) -> dict[str, Any] | None:
        return self._profile

    def start(self, output: str, triggers: bool) -> None:
        if triggers:
            raise SettingError(
                f"trigger pins need unblink's own firmware. The markers of {self.title} are "
                "recorded without being asked for."
            )
        with self._lock:
            self._check_open()
            self.stop()
            self._cleaner = self._new_cleaner(self._settings, self._profile)
            self._packets, self._stopping = PacketQueue(), threading.Event()
            self._reader = threading.Thread(target=self._read, args=[output], daemon=True)
            self._reader.start()

    def next_packet(self) -> Packet | None:
        return self._packets.take(SILENCE_S)

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            if self._reader:
                self._reader.join()
            self._reader = None

    def close(self) -> None:
        with self._lock:
            self.stop()
            if not self._closed:
                self._closed = True
                self._release()

    def _check_open(self) -> None:
        if self._closed:
            raise BoardError("the board has been closed. Open it again.")

    def _new_cleaner(self, settings: dict[str, Any], profile: dict | None) -> WideCleaner:
        cleaning = {setting.name: settings[setting.name] for setting in CLEANING}
        return WideCleaner(self.rate, settings["names"], profile, cleaning)

    def _read(self, output: str) -> None:
        clock, failures = SampleClock(self.rate), list[UnblinkError]()
        try:
            with closing(self._raw_blocks(clock, failures)) as blocks:
                for block in self._cleaned_blocks(blocks):
                    self._packets.put(self._packet(block, output, clock))
            self._packets.end(failures[0] if failures else EOFError())
        finally:
            self._packets.end(BoardError(f"reading from {self.title} failed. Open it again."))

    def _raw_blocks(
        self, clock: SampleClock, failures: list[UnblinkError]
    ) -> Generator[Block, None, None]:
        """A failure ends them quietly, so that the samples that were held still come out."""
        timeline = Timeline(self.rate, clock, self.counter_wrap)
        cutter, heard_at = Cutter(self.rate, self.channels, len(self._settings["names"])), now()
        try:
            with closing(self._acquire()) as reads:
                for samples in reads:
                    if self._stopping.is_set():
                        return
                    if len(samples.counted):
                        heard_at = now()
                        cutter.add(samples)
                        indices = timeline.place(samples.counted, samples.arrived)
                        yield from cutter.cut(indices, timeline.doubts)
                    elif now() - heard_at > self.patience_s:
                        raise BoardError(f"{self.title} sends no samples. {self.silence_advice}")
        except UnblinkError as error:
            failures.append(error)
        yield from cutter.cut(timeline.flush(), timeline.doubts, to_end=True)

    def _cleaned_blocks(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """Each change of settings hands the stream over to a new cleaner, which counts from 0."""
        ahead = next(blocks, None)

        def while_in_force(cleaner: WideCleaner, origin: int) -> Iterator[Block]:
            nonlocal ahead
            while ahead and cleaner is self._cleaner:
                yield moved(ahead, -origin, self.rate)
                ahead = next(blocks, None)

        while ahead:
            cleaner, origin = self._cleaner, ahead.first_sample - ahead.lost
            for block in clean_across_gaps(cleaner, while_in_force(cleaner, origin)):
                yield moved(block, origin, self.rate)

    def _packet(self, block: Block, output: str, clock: SampleClock) -> Packet:
        first, rate = block.first_sample, self.rate
        time, measured = clock.stamp(first, len(block.uv))
        return Packet(
            first=first,
            flags=block.flags,
            raw=None if output == "cleaned" else block.raw,
            cleaned=None if output == "raw" else block.uv,
            other=block.other,
            events=tuple(
                (e.label, round(e.onset * rate) - first, round(e.duration * rate), e.amplitude)
                for e in block.events
            ),
            time=time,
            rate=measured,
        )
