"""The papers' experiments, repeated with this code. The pages in docs/methods/ quote the output."""

from pathlib import Path

import numpy as np
from scipy import signal

import unblink
from removers.suites import SHARED, shared_module
from removers.tables import markdown
from unblink.evaluation.metrics import removal_ratios, rms
from unblink.fitting.calibration import calibrate
from unblink.fitting.order import search
from unblink.recordings import Recording
from unblink.reference import pursuit
from unblink.reference.els import identify
from unblink.virtual.synthetic import synthesize

UNFILTERED = {"highpass": 0, "notch": 0}
PAPERS_RLS = {"method": "rls", "taps": 12, "forgetting": 0.999, "every_sample": True}


def armax(count: int = 8000) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A process of order (2, 1, 1): y, u and the background."""
    u, w = np.random.default_rng(0).normal(0, [[30], [5]], (2, count))
    background = signal.lfilter([1, 0.5], [1, -0.9, 0.4], w)
    return background + signal.lfilter([0.8, -0.3], [1, -0.9, 0.4], u), u[:, None], background


def recovery() -> str:
    y, u, background = armax()
    parts = identify(y[:, None], u, (2, 1, 1), ridge=0).coefficients()
    found = np.concatenate([part.ravel() for part in parts]).round(3).tolist()
    return (
        f"0.9, -0.4, 0.8, -0.3, 0.5 found as {found}; order {search(y, u, background.var()).order}"
    )


def tracking_errors() -> list[float]:
    """RMS error in µV with a half-life of 2 s and with no forgetting, as the coupling drifts."""
    x = unblink.clean(synthesize(60).uv, 250, method="none")
    uv = np.column_stack([x[:, 4] + np.linspace(0.2, 1, len(x)) * x[:, 6], x[:, 6]])
    ages = ({"half_life": 2}, {"forgetting": 1})
    cleaned = (unblink.clean(uv, 250, method="els", eog=1, **UNFILTERED, **age) for age in ages)
    return [rms((each[:, 0] - x[:, 4])[7500:]) for each in cleaned]


def early_blink() -> str:
    """The error over the artifact, in the first 1.5 s, as medians of 20 synthetic recordings."""
    candidates = {
        "`rls`, as in the paper": PAPERS_RLS,
        "`els` (4,4,4), as in the paper": {
            "method": "els",
            "order": [4, 4, 4],
            "forgetting": 0.999,
            "every_sample": True,
            "weighting": "uniform",
        },
        "`rls`, defaults": {"method": "rls"},
        "`els`, defaults": {"method": "els"},
    }
    made = [
        synthesize(1.5, seed=seed, blink_every_s=0.9, mains_hz=0, offset_uv=0) for seed in range(20)
    ]

    def left(settings: dict) -> float:
        cleaned = (unblink.clean(m.uv, 250, m.names, **UNFILTERED, **settings) for m in made)
        pairs = zip(made, cleaned, strict=True)
        return float(np.median([rms((uv - m.brain)[:, 0]) / rms(m.eyes[:, 0]) for m, uv in pairs]))

    return markdown(
        ["Method", "Artifact left"], ([k, f"{left(v):.2f}"] for k, v in candidates.items())
    )


def ratios(path: Path) -> list[str]:
    """R and R-hat over the blinks that calibration finds, on the EEG channel with the largest."""
    stored = np.load(path)
    rate, names, eog = float(stored["rate"]), stored["names"].tolist(), stored["eog"].tolist()
    uv = shared_module("score").band_pass(stored["uv"][: int(600 * rate)].astype(float), rate)
    settings = UNFILTERED | {"eog": eog}
    try:
        profile = calibrate(Recording(uv, rate, names), "kalman", settings)[0]
    except unblink.RecordingError as error:
        return [path.stem, str(error), ""]
    cleaner = unblink.Cleaner(rate, names, method="kalman", profile=profile, **settings)
    blocks = cleaner.process(uv), cleaner.flush()
    spans = [(e.onset * rate, (e.onset + e.duration) * rate) for b in blocks for e in b.events]
    during = shared_module("score").mask(spans, len(uv))
    channel = int(np.argmax(uv[during].std(axis=0) * ~np.isin(names, eog)))
    outputs = (
        np.vstack([b.uv for b in blocks]),
        unblink.clean(uv, rate, names, **settings, **PAPERS_RLS),
    )
    figures = (removal_ratios(uv[during, channel], each[during, channel]) for each in outputs)
    return [
        f"{path.stem}, {names[channel]}",
        *("{:.2f} / {:.2f}".format(*pair) for pair in figures),
    ]


def transients(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The synthetic experiment of the matching pursuit paper, at 100 Hz: template and signal."""
    rng = np.random.default_rng(seed)

    def band(low: float, high: float, count: int) -> np.ndarray:
        sos = signal.butter(4, [low, high], "band", fs=100, output="sos")
        x = signal.sosfiltfilt(sos, rng.normal(size=count + 400))[200:-200]
        return x / x.std()

    h, c = band(1, 8, 50) * signal.windows.hann(50), np.zeros(3000)
    c[rng.choice(3000, 30, replace=False)] = rng.uniform(0.7, 1.3, 30)
    h /= h.std()
    return h, np.convolve(c, h) + 0.5 * band(1, 20, 3049)


def template_correlation(seed: int) -> float:
    h, x = transients(seed)
    learnt = pursuit.learn(x, 50, int(np.abs(h).argmax()), pursuit.Stop(30))[0]
    return np.correlate(learnt, h, "same").max() / np.linalg.norm(learnt) / np.linalg.norm(h)


def main() -> None:
    fits = np.array([template_correlation(seed) for seed in range(100)])
    print(
        recovery(), f"Tracking errors: {np.round(tracking_errors(), 1)}", early_blink(), sep="\n\n"
    )
    print(f"\nTemplates: median {np.median(fits):.3f}; {np.sum(fits >= 0.95)} of 100 reach 0.95\n")
    paths = sorted(SHARED.glob("recordings/eog/*.npz"))
    print(markdown(["Recording", "`kalman`", "`rls`"], map(ratios, paths)))


if __name__ == "__main__":
    main()
