"""What the regression methods share: choosing channels, and their recent past."""

from .. import kernels as k


def select(chooser: k.Matrix, channels: list, bad: tuple = ()) -> k.Matrix:
    """Make a block times `chooser` hold `channels`, with zeros for those that are `bad`."""
    for column, channel in enumerate(channels):
        k.put(chooser, channel, column, int(channel not in bad))
    return chooser


class DelayLine:
    """The newest `span` samples of some channels, and the `depth` before them.

    `lags[n]` is the span as it was n samples earlier, and `now` is `lags[0]`. The steps in
    `advance` make room for the next span.
    """

    def __init__(self, depth: int, span: int, channels: int) -> None:
        self.samples = line = k.zeros(depth + span, channels)
        self.lags = [k.rows(line, depth - n, depth - n + span) for n in range(depth + 1)]
        self.now = self.lags[0]
        self.advance: list = []
        if depth:
            self.advance.append((k.copy, k.rows(line, 0, depth), k.rows(line, span, span + depth)))

    def gather(self, out: k.Matrix) -> list:
        """The steps that lay all the lags side by side in `out`, the newest first."""
        width = k.shape(self.now)[1]
        return [
            (k.copy, k.columns(out, n * width, (n + 1) * width), lag)
            for n, lag in enumerate(self.lags)
        ]
