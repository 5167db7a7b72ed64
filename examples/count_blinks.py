"""Print a board's blinks as they happen: python count_blinks.py [PORT]"""

import sys

import unblink

with unblink.Board.open(sys.argv[1] if len(sys.argv) > 1 else "virtual") as board:
    for block in board.stream(seconds=10):
        for event in block.events:
            print(f"{event.onset:5.2f} s  {event.label}")
