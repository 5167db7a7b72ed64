"""The frame of the calibrated methods: one blink source, its blinks, and their back-projection."""

from .. import kernels as k
from ..config import Config
from . import Method
from .blinks import KNOTS
from .detector import DELAY_BLOCKS, Detector, mask, resampler, shift


class Calibrated(Method):
    """A subclass estimates the blinks in the source, and this takes them out of each channel."""

    delay_blocks = DELAY_BLOCKS

    def __init__(self, config: Config, section: dict, ignored: list) -> None:
        self.detector = Detector(config, section.get("detector"), ignored)
        self._eog, channels = config.eog, config.channels
        self._bad: tuple = ()
        self._renew_share()
        self._held = [k.zeros(config.block, channels) for _ in range(DELAY_BLOCKS + 1)]
        self._shares = [self._share] * len(self._held)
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
            self._renew_share()
            self.detector.listen(bad)
        found = self.detector.push(block, events)
        if found:
            self._renew_share()
        if self._blocks_to_correct:
            self._blocks_to_correct -= 1
            k.run(self._advance)
        if self.estimate(found):
            self._blocks_to_correct = 3  # each knot reaches the blocks on both sides of its own
        k.copy(self._held[self._newest], block)
        self._shares[self._newest] = self._share
        self._newest = (self._newest + 1) % len(self._held)
        if self._blocks_to_correct:
            self._correct()
        return self._held[self._newest]

    def _correct(self) -> None:
        k.product(self._source, self._up, self._blinks)
        k.subtract_product(self._held[self._newest], self._source, self._shares[self._newest])

    def _renew_share(self) -> None:
        """A new row, since the blocks that are held keep the one that they came with."""
        pattern = self.detector.pattern
        self._share = mask(k.shape(pattern)[1], list(self._bad) + self._eog)
        k.multiply(self._share, self._share, pattern)
