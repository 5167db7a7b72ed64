"""Clean a file into another, a block at a time."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unblink_core.config import find_channel

from .blocks import Block
from .errors import SettingError
from .gaps import clean_across_gaps
from .offline import WideCleaner
from .profiles import ProfileSource
from .recordings import open_events_writer
from .recordings.faults import Faults
from .recordings.kinds import Kind
from .recordings.source import Source
from .recordings.writing import open_writer_like
from .wording import listed


@dataclass(frozen=True)
class Outcome:
    """`notes` tell what was assumed, replaced or left out, in reading and in writing."""

    notes: list[str]
    blinks: int
    method: str


def clean_file(
    source: Source,
    output: Path,
    settings: dict[str, Any],
    profile: ProfileSource | None = None,
    *,
    events: Path | None = None,
    all_signals: bool = False,
    progress: Callable[[int], object] | None = None,
) -> Outcome:
    """Replaces `output` and `events`, and only on success. `progress` gets each block's length."""
    cleaner = _cleaner(source, settings, profile)
    found, blinks = list(source.markers), 0
    with ExitStack() as outputs:
        like = open_writer_like(source, output, cleaner.settings, all_signals)
        writer = outputs.enter_context(like)
        for block in _marked_blocks(source, cleaner):
            writer.write(block)
            blinks += sum(event.label == "blink" for event in block.events)
            found += block.events if events else ()
            if progress:
                progress(len(block.uv))
        if events:
            found.sort(key=lambda event: event.onset)
            outputs.enter_context(open_events_writer(events)).write(found)
    notes = list(dict.fromkeys(source.notes + writer.notes))
    return Outcome(notes, blinks, cleaner.settings["method"])


def cleaned_blocks(
    source: Source, settings: dict[str, Any], profile: ProfileSource | None = None
) -> Iterator[Block]:
    """The cleaned samples, with blinks, gaps and BAD_ spans. The last block may have no samples."""
    return _marked_blocks(source, _cleaner(source, settings, profile))


def with_eyes_of(source: Source, settings: dict[str, Any]) -> dict[str, Any]:
    """Unless `settings` name the eye channels, they are the file's."""
    if "eog" not in settings:
        eyes = source.eog if len(source.eog) < len(source.names) else []
        if eyes:
            note = f"took {listed(eyes)} as eye channels. --eog overrides this."
            source.notes.append(f"{source.path}: {note}")
        return settings | {"eog": eyes}
    for name in settings["eog"]:
        if find_channel(name, source.names) < 0:
            raise SettingError(
                f'--eog names "{name}", but {source.path} has {listed(source.names)}. Without eye '
                "electrodes, use --method auto."
            )
    return settings


def _cleaner(
    source: Source, settings: dict[str, Any], profile: ProfileSource | None
) -> WideCleaner:
    settings = with_eyes_of(source, settings)
    return WideCleaner(source.rate, source.names, profile, settings, check_units=False)


def _marked_blocks(source: Source, cleaner: WideCleaner) -> Iterator[Block]:
    if others := [
        x.name + " (marked bad)" * x.bad for x in source.others if x.kind is not Kind.TRIGGER
    ]:
        source.notes.append(
            f"{source.path}: not cleaned or learnt from: {listed(others, 8)}. --kinds overrides "
            "this."
        )
    faults = Faults(source.rate, source.names)
    yield from map(faults.mark, clean_across_gaps(cleaner, source.blocks()))
    if (last := faults.finish()).events:
        yield last
    source.notes += [f"{source.path}: {note}" for note in faults.notes()]
