"""Name artifacts as they happen (Lawhern et al. 2012), with a model from `unblink train`.

A fixed grid of epochs would cut artifacts in two. So an epoch is the 500 ms around each peak of
activity, here as in training.
"""

import math

from .arrays import Array, array, history, np, put, rotate, zeros
from .classifier_features import KINDS, MAX_ORDER, Features
from .classifier_svm import Machine
from .config import Config
from .errors import SettingError
from .profile import damaged, integer, number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

REST = "none"  # the class that makes no event

_PEAK_BLOCKS = 8  # a peak is the greatest activity within so many blocks on either side
_WORK_BLOCKS = 8  # an epoch's work is spread over so many, and ends before the next peak


def _inputs(section: dict, channels: int) -> list:
    inputs = section.get("inputs")
    if not isinstance(inputs, list) or not 0 < len(inputs) <= channels:
        raise damaged("inputs")
    if not all(type(channel) is int and 0 <= channel < channels for channel in inputs):
        raise damaged("inputs")
    if len(set(inputs)) < len(inputs):
        raise damaged("inputs")
    return inputs


def _check_filters(section: dict, settings: dict) -> None:
    """AR coefficients describe the filters as much as the signal."""
    for name in ("highpass", "notch"):
        trained = "auto" if section.get(name) == "auto" else number(section, name, 0, 400)
        if trained != settings[name]:
            raise SettingError(
                "the classifier was trained with %s %s, but %s is %s. Use the same, or train again."
                % (name, trained, name, settings[name])
            )


def _shift_in(line: Array, newest: float) -> None:
    put(line[:-1], line[1:].copy())
    line[-1] = newest


class Classifier:
    def __init__(self, config: Config) -> None:
        section = config.profile["classifier"]
        self._inputs = _inputs(section, config.channels)
        if section.get("features") not in KINDS:
            raise damaged("features")
        self._block = config.block
        self._samples = int(config.rate / 2)
        order = integer(section, "order", 1, MAX_ORDER)
        self._features = Features(self._samples, order, section["features"])
        self._machine = Machine(section, len(self._inputs), self._features.count)
        _check_filters(section, config.settings)
        self.names_blinks = "blink" in self._machine.labels

        self._span = (self._samples - 1) // config.block + 1  # the blocks that an epoch touches
        kept = self._span + _PEAK_BLOCKS
        self._blocks = history(kept, config.block, config.channels)
        self._bad: list = [()] * kept
        self._unfilled = self._span - 1
        self._level = zeros(config.channels)
        self._used = array([channel in self._inputs for channel in range(config.channels)])
        taps = self._samples // config.block
        self._taper = array([math.sin(math.pi * (k + 1) / (taps + 1)) ** 2 for k in range(taps)])
        self._changes = zeros(taps)
        self._activity = zeros(2 * _PEAK_BLOCKS + 1)

        steps = len(self._inputs) + len(self._machine.chunks) + 1
        self._steps_per_block = (steps - 1) // _WORK_BLOCKS + 1
        self._work: Iterator = iter(())
        self._blocks_left = 0
        self._found = (REST, 0.0)
        self._since_event = self._samples  # samples since the last event ended, up to an epoch's

    def process(self, block: Array, bad: tuple, events: list) -> None:
        """Take a conditioned block. An event comes 15 blocks after its epoch has ended."""
        rotate(self._blocks, block)
        self._bad.pop(0)
        self._bad.append(bad)
        self._since_event = min(self._since_event + self._block, self._samples)
        if self._passed_peak(block, bad):
            self._begin()
        if self._blocks_left:
            self._continue(events)

    def _passed_peak(self, block: Array, bad: tuple) -> bool:
        """Whether the epoch that ended `_PEAK_BLOCKS` ago was more active than its neighbours."""
        change = block - self._level
        put(self._level, np.mean(block, axis=0))
        energy = np.sum(change * change, axis=0)
        for channel in bad:
            energy[channel] = 0
        _shift_in(self._changes, math.sqrt(np.dot(energy, self._used)))
        if self._unfilled:
            self._unfilled -= 1
            return False
        _shift_in(self._activity, float(np.dot(self._changes, self._taper)))
        return bool(np.argmax(self._activity) == _PEAK_BLOCKS)

    def _begin(self) -> None:
        bad = {channel for channels in self._bad[: self._span] for channel in channels}
        if not bad.issuperset(self._inputs):
            epoch = np.concatenate(tuple(self._blocks[: self._span]))[-self._samples :]
            self._work, self._blocks_left = self._classify(epoch, bad), _WORK_BLOCKS

    def _classify(self, epoch: Array, bad: set) -> "Iterator":
        """Yields after each step of the work, and leaves (label, amplitude) in `_found`."""
        machine = self._machine
        point, amplitude = zeros(machine.dimensions), 0.0
        for position, channel in enumerate(self._inputs):
            if channel not in bad:
                samples = epoch[:, channel]
                point += machine.project(position, self._features.measure(samples))
                amplitude = max(amplitude, np.max(samples) - np.min(samples))
            yield
        sums = [zeros(len(machine.labels) - 1) for _ in machine.labels]
        for label, start in machine.chunks:
            sums[label] += machine.weigh(point, label, start)
            yield
        self._found = (machine.vote(sums), amplitude)

    def _continue(self, events: list) -> None:
        for _ in zip(range(self._steps_per_block), self._work):
            pass
        self._blocks_left -= 1
        if self._blocks_left:
            return
        self._work = iter(())  # lets go of the epoch
        label, amplitude = self._found
        if label != REST:
            # Epochs can overlap, but events do not.
            duration, self._since_event = self._since_event, 0
            waited = (_PEAK_BLOCKS + _WORK_BLOCKS - 1) * self._block
            events.append((label, waited + duration, duration, amplitude))
