import hmac
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from unblink.live.cyton.packets import CytonParser
from unblink.live.firmware.packets import decode_block
from unblink_core import auth, wire

payloads = st.lists(st.binary(max_size=60), min_size=1, max_size=8)


@pytest.mark.fuzz
@given(payloads, st.binary(max_size=40) | st.just(wire.SYNC * 3), st.integers(1, 50))
def test_frames_are_found_among_garbage_in_any_chunks(sent, garbage, step):
    data, parser = b"".join(garbage + wire.encode(7, each) for each in sent), wire.Parser()
    frames = [f for at in range(0, len(data), step) for f in parser.feed(data[at : at + step])]
    assert frames + parser.feed(b"", ended=True) == [(7, each) for each in sent]


def test_no_flipped_bit_gets_through_or_harms_the_next_frame():
    frame = wire.encode(7, b"some samples")
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert wire.Parser().feed(damaged + frame) == [(7, b"some samples")]


@pytest.mark.fuzz
@given(st.lists(st.binary(max_size=300), max_size=10))
def test_the_hosts_parsers_take_any_bytes_in_bounded_memory(chunks):
    ours, cyton = wire.Parser(240), CytonParser(daisy=True)
    for chunk in chunks:
        ours.feed(chunk)
        indices, counts = cyton.feed(chunk)
        assert len(indices) == len(counts)
        with suppress(ValueError):
            assert decode_block(chunk).flags.size
        assert len(ours._buffer) < 260 and len(cyton._buffer) < 66


def test_indices_wrap():
    assert wire.index_distance(3, 2**32 - 2) == 5 and wire.index_distance(2**32 - 2, 3) == -5


def test_the_proof_is_hmac_sha256():
    expected = hmac.new(bytes(range(32)), b"unblink:host:aa:bb", "sha256").hexdigest()
    assert auth.proof(bytes(range(32)).hex(), "host", "aa", "bb") == expected
