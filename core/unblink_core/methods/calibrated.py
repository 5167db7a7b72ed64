"""The frame of the calibrated methods: one blink source, its blinks, and their back-projection."""

from .. import kernels as k
from ..config import Config
from . import Method
from .detector import DELAY_BLOCKS, KNOTS, Detector, mask, resampler, shift


class Calibrated(Method):
    """A subclass estimates the blinks in the source, and this takes them out of each channel."""

    delay_blocks = DELAY_BLOCKS

    def __init__(self, config: Config, section: dict, ignored: list) -> None:
        self.detector = Detector(config, section.get("detector"), ignored)
        self._eog, channels = config.eog, config.channels
        self._bad: tuple = ()
        self._corrected = mask(channels, config.eog)
        self._held = [
            (k.zeros(config.block, channels), k.zeros(1, channels)) for _ in range(DELAY_BLOCKS + 1)
        ]
        self._newest = 0
        blinks = k.zeros(3 * KNOTS, 1)
        self.estimated = k.rows(blinks, 2 * KNOTS, 3 * KNOTS)
        self._advance = k.plan([shift(blinks, KNOTS), (k.copy, self.estimated, k.zeros(1, 1))])
        self._blinks, self._up = blinks, k.matrix(resampler(KNOTS, config.block))
        self._source = k.zeros(config.block, 1)
        self._blocks_to_correct = 0

    def estimate(self, found: "tuple | None") -> bool:
        """Put the blinks at the two knots that are now final into `estimated`, which holds zeros.

        Returns whether there are any. `found` is from `Detector.push`.
        """
        raise NotImplementedError

    def process(self, block: k.Matrix, bad: tuple, events: list) -> k.Matrix:
        if bad != self._bad:
            self._bad = bad
            k.copy(self._corrected, mask(k.shape(block)[1], list(bad) + self._eog))
            self.detector.listen(bad)
        found = self.detector.push(block, events)
        if self._blocks_to_correct:
            self._blocks_to_correct -= 1
            k.run(self._advance)
        if self.estimate(found):
            self._blocks_to_correct = 3  # each knot reaches the blocks on both sides of its own
        samples, share = self._held[self._newest]
        k.copy(samples, block)
        k.multiply(share, self.detector.pattern, self._corrected)
        self._newest = (self._newest + 1) % len(self._held)
        samples, share = self._held[self._newest]
        if self._blocks_to_correct:
            k.product(self._source, self._up, self._blinks)
            k.subtract_product(samples, self._source, share)
        return samples
