from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from unblink import UnblinkError
from unblink_device import store
from unblink_device.outbox import Outbox


def test_a_power_cut_at_any_byte_leaves_the_old_or_the_new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for generation in range(1, 12):
        store.save({"n": generation})
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    store.save({"n": "new"})
    (written,) = [path for path in before if path.read_bytes() != before[path]]
    whole = written.read_bytes()
    for size in range(len(whole)):
        for rest in (b"", before[written][size:]):
            written.write_bytes(whole[:size] + rest)
            assert store.load()["n"] in (11, "new")


def test_settings_of_a_later_release_are_not_misread(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as later:
        later.setattr(store, "VERSION", 2)
        store.save({})
    with pytest.raises(UnblinkError, match="newer release"):
        store.load()
    assert len(list(Path().iterdir())) == 1


@given(st.lists(st.binary(min_size=1, max_size=30), max_size=40))
def test_the_outbox_keeps_the_newest_frames_whole(frames):
    outbox = Outbox(100)
    for frame in frames:
        outbox.put(frame + b"spare", len(frame))

    def unsent():
        out = bytearray(30)
        while outbox.unsent:
            yield out[: outbox.take(out)]

    kept = list(unsent())
    assert kept == frames[len(frames) - len(kept) :] and len(kept) >= min(len(frames), 3)
    outbox.rewind()
    assert list(unsent()) == kept
