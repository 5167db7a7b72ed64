"""Clean samples from any source, here BrainFlow's synthetic board: python clean_brainflow.py"""

import time

from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams

import unblink

BOARD = BoardIds.SYNTHETIC_BOARD

source = BoardShim(BOARD, BrainFlowInputParams())
cleaner = unblink.Cleaner(BoardShim.get_sampling_rate(BOARD), BoardShim.get_eeg_names(BOARD))
source.prepare_session()
source.start_stream()
for _ in range(4):
    time.sleep(0.5)
    block = cleaner.process(source.get_board_data()[BoardShim.get_eeg_channels(BOARD)].T)
    print(f"{len(block.uv)} cleaned samples, from sample {block.first_sample}")
source.release_session()
