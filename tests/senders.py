"""Other people's headsets, simulated: a stock Cyton, an LSL sender and a file for BrainFlow."""

import threading
import time
from contextlib import contextmanager

import numpy as np

import lsl_loopback  # noqa: F401
from unblink.virtual.port import PtyPort
from unblink_core.acquisition import microvolts_per_count


@contextmanager
def running(serve):
    """`serve(closing)` on a thread, for a `with` block."""
    closing = threading.Event()
    thread = threading.Thread(target=serve, args=[closing])
    thread.start()
    try:
        yield
    finally:
        closing.set()
        thread.join()


def cyton_packets(uv):
    """As OpenBCI_32bit_Library.cpp sends them. With a Daisy, its half goes in even packets."""
    counts = np.rint(uv / microvolts_per_count(24)).astype(">i4")
    words = np.ascontiguousarray(counts).view(np.uint8).reshape(len(uv), -1, 8, 4)[:, ::-1, :, 1:]
    rows = words.reshape(-1, 24)
    return [bytes([0xA0, n % 256, *row, *bytes(6), 0xC0]) for n, row in enumerate(rows)]


@contextmanager
def stock_cyton(uv, lost=(), cut=(), held=(), speed=1, board_on=True, unplugged=(), link=None):
    """Firmware v3.1.2 behind its dongle. Yields the port.

    Of the packets, `lost` never come, `cut` come in part, and `held` wait for the one after them.
    While the `unplugged` are due the port is gone; `link` is a lasting name for it, as udev makes.
    As over the radio, some are still on their way after `s`, and `v` takes half a second.
    """
    port, packets, daisy = PtyPort(), cyton_packets(uv), uv.shape[1] > 8
    greeting = (
        b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
        + b"On Daisy ADS1299 Device ID: 0x3E\n" * daisy
        + b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$"
    )
    off = b"Failure: Communications timeout - Device failed to poll Host$$$"

    def serve(closing):
        nonlocal port
        unsent, started, sent = b"", None, 0
        while not closing.is_set():
            for letter in port.read(0.016).decode("latin-1"):  # the FTDI's latency timer
                if not board_on:
                    unsent = off
                elif letter == "v":
                    time.sleep(0.5)
                    unsent, started = unsent + greeting, None
                elif letter == "b":
                    started, sent = time.monotonic(), 0
                elif letter == "s" and started:
                    time.sleep(0.03)
                    unsent, started = unsent + b"".join(packets[sent : sent + 8]), None
            due = (
                min(len(packets), int((time.monotonic() - started) * 250 * speed)) if started else 0
            )
            if due in unplugged:
                port.close()
                link.unlink()
                time.sleep((unplugged.stop - due) / 250)
                port, sent = PtyPort(), unplugged.stop
                link.symlink_to(port.name)
                continue
            while sent < due and due - 1 not in held:
                unsent += b"" if sent in lost else packets[sent][: 20 if sent in cut else 33]
                sent += 1
            unsent = unsent[port.write(unsent) :] if unsent else b""

    if link:
        link.symlink_to(port.name)
    try:
        with running(serve):
            yield port.name
    finally:
        port.close()


@contextmanager
def lsl_sender(
    uv, channels, name="headset", rate=250, dropped=(), clock_offset=0, speed=1, **stream
):
    """Sends `uv` in a loop. `channels` are labels, or (label, type, unit)."""
    import pylsl

    stream = {"type": "EEG", "source_id": f"{name}-1", "channel_format": "double64"} | stream
    info = pylsl.StreamInfo(name, channel_count=uv.shape[1], nominal_srate=rate, **stream)
    described = info.desc().append_child("channels")
    for each in channels:
        node = described.append_child("channel")
        for key, value in zip(("label", "type", "unit"), np.atleast_1d(each), strict=False):
            node.append_child_value(key, str(value))
    outlets, started = [pylsl.StreamOutlet(info)], pylsl.local_clock()

    def serve(closing):
        sent = 0
        while not closing.wait(0.02):
            due = int((pylsl.local_clock() - started) * rate * speed)
            if rows := [n for n in range(sent, due) if n not in dropped]:
                stamps = [started + clock_offset + n / rate / speed for n in rows]
                outlets[0].push_chunk(uv[np.array(rows) % len(uv)].tolist(), stamps)
            sent = due

    try:
        with running(serve):
            yield time.time() - (pylsl.local_clock() - started)  # when row 0 was acquired
    finally:
        outlets.clear()


def brainflow_file(path, uv, lost=()):
    """A Cyton's recording, as BrainFlow saves it. Returns the port that plays it back."""
    table = np.zeros((len(uv), 24))
    table[:, 0], table[:, 1:9] = np.arange(len(uv)) % 256, uv
    table[:, 9], table[:, 22] = np.arange(len(uv)) / 1000, 1.7e9 + np.arange(len(uv)) / 250
    np.savetxt(path, np.delete(table, list(lost), axis=0), "%.6f", "\t")
    return f"brainflow://playback_file?file={path}&master_board=cyton"
