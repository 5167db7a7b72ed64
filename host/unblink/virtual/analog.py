"""The analog side of the ADS1299 model: from electrodes and registers to the frames it sends."""

from collections.abc import Callable

import numpy as np

_GAINS = (1, 2, 4, 6, 8, 12, 24)
_CONFIG1, _CONFIG2, _LOFF, _CH1SET, _LOFF_SENSP, _LOFF_SENSN, _CONFIG4 = 1, 2, 4, 5, 15, 16, 23
_GPIO, _SRB2 = 0x14, 0x08
_NORMAL, _SUPPLY, _TEMPERATURE, _TEST = 0, 3, 4, 5
_LEAD_OFF_A = (6e-9, 24e-9, 6e-6, 24e-6)
_REFERENCE_UV, _TEST_UV, _AT_25_CELSIUS_UV, _HALF_SUPPLY_UV = 4.5e6, 1875.0, 145_300.0, 2.5e6
_NOISE_UV = 0.14  # RMS at gain 24 and 250 Hz
_OFFSET_UV = 16.0


class FrontEnd:
    """Plays `uv`, (samples, channels) at `rate`, into the first inputs, in a loop.

    `ohms` is each electrode's impedance, and `detached` the inputs whose electrode is off.
    `actions` is given times since START, in seconds, and returns what the wearer adds then.
    """

    def __init__(self, uv: np.ndarray, rate: float, per_chip: int, clock_hz: float) -> None:
        self.ohms: dict[int, float] = {}
        self.detached: frozenset[int] = frozenset()
        self.actions: Callable[[np.ndarray], np.ndarray | None] = lambda seconds: None
        self._added: np.ndarray | None = None
        self._pulses: list[tuple[int, int, int]] = []
        self._uv, self._rate = uv, rate
        self._per_chip, self._clock_hz = per_chip, clock_hz
        self._rng = np.random.default_rng(0)

    def rate(self, registers: bytes) -> float:
        return self._clock_hz / (128 << (registers[_CONFIG1] & 7))

    def set_trigger(self, pin: int, first: int, samples: int) -> None:
        """Hold GPIO `pin`, 1 to 4, high for so many conversions from the `first` since START."""
        self._pulses.append((pin, first, first + samples))

    def frames(self, chips: list[bytes], first: int, count: int) -> bytes:
        """Conversions from the `first` since START. A chip that is not converting is empty."""
        samples = first + np.arange(count)
        self._added = self.actions(samples / self.rate(chips[0]))
        daisy = not chips[0][_CONFIG1] & 0x40
        parts = [
            self._chip_frames(registers, chip * self._per_chip, samples)
            if registers and (daisy or not chip)
            else np.zeros((count, 3 + 3 * self._per_chip), np.uint8)
            for chip, registers in enumerate(chips)
        ]
        return np.hstack(parts).tobytes()

    def _chip_frames(self, registers: bytes, base: int, samples: np.ndarray) -> np.ndarray:
        words = np.zeros((len(samples), 1 + self._per_chip), ">i4")
        loose = sum(1 << n for n in range(self._per_chip) if base + n in self.detached)
        loose *= bool(registers[_CONFIG4] & 0x02)
        status_p, status_n = loose & registers[_LOFF_SENSP], loose & registers[_LOFF_SENSN]
        words[:, 0] = 0xC00000 | status_p << 12 | status_n << 4
        for pin, start, stop in self._pulses if base == 0 else ():
            is_input = registers[_GPIO] >> pin - 1 & 1
            words[(start <= samples) & (samples < stop), 0] |= is_input << pin - 1
        for n in range(self._per_chip):
            setting = registers[_CH1SET + n]
            if not setting & 0x80:
                uv = self._input_uv(registers, n, base + n, samples)
                counts = uv * _GAINS[setting >> 4] * 2**23 / _REFERENCE_UV
                words[:, 1 + n] = np.clip(
                    np.rint(np.nan_to_num(counts, nan=2**23)), -(2**23), 2**23 - 1
                )
        return words.view(np.uint8).reshape(len(samples), -1, 4)[:, :, 1:].reshape(len(samples), -1)

    def _input_uv(self, registers: bytes, n: int, channel: int, samples: np.ndarray) -> np.ndarray:
        rate, mux = self.rate(registers), registers[_CH1SET + n] & 7
        clocks = samples * (self._clock_hz / rate)
        if mux == _NORMAL:
            uv = self._electrode_uv(channel, samples * (self._rate / rate))
            uv = uv + self._lead_off_uv(registers, n, channel, clocks, samples)
            return -uv if registers[_CH1SET + n] & _SRB2 else uv  # the electrode is then on N
        gain = _GAINS[registers[_CH1SET + n] >> 4]
        noise = _NOISE_UV * np.sqrt(rate / 250 * (0.9 + 0.1 * (24 / gain) ** 2))
        uv = _OFFSET_UV + self._rng.normal(0, noise, len(samples))
        if mux == _TEST and registers[_CONFIG2] & 0x10:
            half_periods = clocks // (1 << (20 - (registers[_CONFIG2] & 1)))
            sign = 1 if registers[_CONFIG2] & 3 == 3 else 1 - 2 * (half_periods % 2)
            return uv + sign * _TEST_UV * (2 if registers[_CONFIG2] & 4 else 1)
        return uv + {_SUPPLY: _HALF_SUPPLY_UV, _TEMPERATURE: _AT_25_CELSIUS_UV}.get(mux, 0)

    def _electrode_uv(self, channel: int, positions: np.ndarray) -> np.ndarray:
        if channel in self.detached or channel >= self._uv.shape[1]:
            return np.full(len(positions), _REFERENCE_UV)  # an open input drifts to the rail
        whole, part = np.divmod(positions + 1e-6, 1)
        before, after = (self._uv[(whole.astype(int) + n) % len(self._uv), channel] for n in (0, 1))
        played = np.where(part < 1e-4, before, before + part * (after - before))
        return played if self._added is None else played + self._added[:, channel]

    def _lead_off_uv(
        self, registers: bytes, n: int, channel: int, clocks: np.ndarray, samples: np.ndarray
    ) -> np.ndarray | float:
        if not (registers[_LOFF_SENSP] | registers[_LOFF_SENSN]) >> n & 1:
            return 0.0
        drop_uv = 1e6 * _LEAD_OFF_A[registers[_LOFF] >> 2 & 3] * self.ohms.get(channel, 10_000)
        cycles = (0 * clocks, clocks / 2**18, clocks / 2**16, samples / 4)[registers[_LOFF] & 3]
        return drop_uv * np.cos(2 * np.pi * cycles)
