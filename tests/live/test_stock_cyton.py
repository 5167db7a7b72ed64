"""A stock Cyton: its packets, and the losses that its 8-bit counter hides."""

import numpy as np
import pytest

from rigs import assert_exact, counting
from senders import stock_cyton
from unblink import Board, BoardError


@pytest.mark.parametrize("daisy", [False, True])
def test_broken_packets_are_counted(daisy):
    uv = counting(8 + 8 * daisy).uv[:2000]
    with stock_cyton(uv, cut={300, 301, 700}, speed=4) as port, Board.open(port) as board:
        assert 2 <= assert_exact(list(board.stream(4, output="raw"))) <= 5
        assert board.corrupt_frames == 2


@pytest.mark.parametrize("daisy", [False, True])
def test_258_lost_packets_are_not_2_when_their_neighbours_arrive_together(daisy):
    uv, lost, held = counting(8 + 8 * daisy).uv[:2000], range(400, 658), range(390, 660)
    with stock_cyton(uv, lost, held=held) as port, Board.open(port) as board:
        blocks = list(board.stream(4.5, output="raw"))
    assert assert_exact(blocks) == 258 // (1 + daisy)
    assert not any(block.events for block in blocks)


def test_a_pulled_dongle_is_found_again(tmp_path):
    uv, link = counting().uv[:5000], tmp_path / "dongle"
    with stock_cyton(uv, unplugged=range(200, 700), link=link), Board.open(link) as board:
        assert assert_exact(list(board.stream(5, output="raw"))) >= 450


def test_a_second_stream_starts_at_0_though_the_first_is_still_on_its_way():
    with stock_cyton(counting().uv[:2000]) as port, Board.open(port) as board:
        for _ in range(2):
            assert assert_exact(list(board.stream(0.3, output="raw"))) == 0


def test_its_polarity_is_stated_and_can_be_put_right():
    uv = counting().uv[:500]
    with stock_cyton(uv) as port, Board.open(port) as board:
        assert board.info()["polarity"] == -1
        assert np.allclose(next(board.stream(output="raw", upright=True)).raw, -uv[:10])


def test_a_dongle_without_its_board_says_so():
    with (
        stock_cyton(counting().uv[:10], board_on=False) as port,
        pytest.raises(BoardError, match="Switch the Cyton on"),
    ):
        Board.open(port)
