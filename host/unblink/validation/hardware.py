"""Checks of the ADS1299 and the processor. None needs electrodes or changes what is saved."""

from contextlib import AbstractContextManager

import numpy as np
from scipy import signal

from unblink_core.config import block_size

from .checks import Check
from .target import Target

_TEST_UV, _TEST_TOLERANCE = 1875, 0.1
_TEST_CYCLES = 1 / 256  # a sample, at the slowest rate
_MOST_NOISE_UV = 0.5  # the data sheet has 0.14 for the chip alone
_CLOCK_TOLERANCE = 0.03  # the internal oscillator's, over temperature
_MOST_LOAD = 0.8


def _set_up(target: Target, source: str) -> AbstractContextManager[None]:
    return target.board.borrow(input=source, gain=24, lead_off="off", method="none")


def _raw(target: Target, source: str, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Sample indices, and microvolts."""
    with _set_up(target, source):
        blocks = list(target.board.stream(seconds, output="raw"))
    indices = np.concatenate([block.first_sample + np.arange(len(block.uv)) for block in blocks])
    return indices, np.concatenate([block.uv for block in blocks])


def identity(target: Target) -> Check:
    info = target.board.info()
    chip, fault = info.get("adc_id", 0), info["status"]["fault"]
    detail = f"{info['board']}, {info['inputs']} inputs, ADS1299 ID {chip:02X}, {info['runtime']}"
    return Check("identity", chip & 0x1F in (0x1C, 0x1D, 0x1E) and not fault, fault or detail)


def square_wave(target: Target) -> Check:
    board = target.board
    slowest = min(board.info()["rates"])
    indices, uv = _raw(target, "test", 3.2 / _TEST_CYCLES / slowest)
    low, high = np.percentile(uv, [20, 80], axis=0)
    amplitudes = (high - low) / 2
    worst = float(amplitudes[np.argmax(abs(amplitudes - _TEST_UV))])
    edges = indices[1:][np.diff(uv[:, 0] > (low[0] + high[0]) / 2)]
    hertz = board.rate / (2 * float(np.median(np.diff(edges)))) if len(edges) > 2 else 0.0
    due = slowest * _TEST_CYCLES
    return Check(
        "test signal",
        abs(worst / _TEST_UV - 1) <= _TEST_TOLERANCE and abs(hertz / due - 1) <= 0.02,
        f"±{worst:.0f} µV at {hertz:.3f} Hz; ±{_TEST_UV} µV at {due:.3f} Hz expected",
        {"amplitude_uv": worst, "hertz": hertz},
    )


def noise(target: Target) -> Check:
    rms = signal.detrend(_raw(target, "shorted", 2)[1][10:], axis=0).std(axis=0)
    limit = _MOST_NOISE_UV * (target.board.rate / 250) ** 0.5
    return Check(
        "shorted noise",
        bool(rms.min() > 0.01 and rms.max() <= limit),  # no noise at all is a dead channel
        f"{rms.min():.2f} to {rms.max():.2f} µV RMS; at most {limit:.2f} allowed",
        {"rms_uv": float(rms.max())},
    )


def sample_rate(target: Target, seconds: float = 8) -> Check:
    check = _timed(target, seconds)
    # A busy computer can lag for seconds on end. A wrong clock is still wrong in a longer run.
    return check if check.passed or check.figures["lost"] else _timed(target, 3 * seconds)


def _timed(target: Target, seconds: float) -> Check:
    board, clock, lost, arrivals = target.board, target.clock, 0, []
    for block in board.stream(seconds):
        lost += block.lost
        arrivals.append(((block.first_sample + len(block.uv)) / board.rate, clock()))
    # A link only ever adds delay, so the promptest block near each end tells the time.
    thirds = np.array_split(np.array(arrivals), 3)
    first, last = (part[np.argmin(part[:, 1] - part[:, 0])] for part in thirds[::2])
    hertz = float(board.rate * (last[0] - first[0]) / max(last[1] - first[1], 1e-3))
    return Check(
        "sample rate",
        abs(hertz / board.rate - 1) <= _CLOCK_TOLERANCE and lost <= 0.01 * seconds * board.rate,
        f"{hertz:.1f} Hz for a nominal {board.rate:g}; {lost} samples lost in {seconds:g} s",
        {"hertz": hertz, "lost": lost},
    )


def headroom(target: Target) -> Check:
    board = target.board
    blocks = board.stream(3)
    loads = [board.info()["status"]["load"] for n, _ in enumerate(blocks) if n % 10 == 9]
    load, period_ms = float(np.median(loads)), 1e3 * block_size(board.rate) / board.rate
    return Check(
        "headroom",
        load <= _MOST_LOAD,
        f"{board.settings['method']} takes {load * period_ms:.1f} ms of each {period_ms:.0f}; "
        f"{_MOST_LOAD:.0%} allowed",
        {"load": load},
    )


CHECKS = {
    "identity": identity,
    "test signal": square_wave,
    "shorted noise": noise,
    "sample rate": sample_rate,
    "headroom": headroom,
}
