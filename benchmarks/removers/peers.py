"""What people use today. Each takes a case, and returns a fitted remover, or None if it cannot."""

from functools import partial

import mne
import numpy as np
import padasip
from meegkit.asr import ASR

from .suites import Case, Clean

PACKAGES = ("mne", "meegkit", "padasip")
_VOLTS = 1e-6
_OCULAR_CORRELATION = 0.5
_LEAST_QUIET_S = 8  # with less, ASR gets the whole recording, and picks its own clean windows
_RLS_TAPS, _RLS_FORGETTING = 3, 0.9999

mne.set_log_level("ERROR")


def _raw(uv: np.ndarray, case: Case) -> mne.io.RawArray:
    data = case.data
    kinds = ["eeg" if c in data.eeg else "eog" for c in range(len(data.names))]
    raw = mne.io.RawArray(uv.T * _VOLTS, mne.create_info(data.names, data.rate, kinds))
    return raw.set_eeg_reference([])  # keep the reference that it was recorded with


def _ica(case: Case) -> Clean | None:
    data = case.data
    if len(data.eeg) < 2:
        return None
    training = _raw(data.uv, case).filter(1.0, None, picks="all")
    ica = mne.preprocessing.ICA(method="infomax", fit_params={"extended": True}, random_state=0)
    ica.fit(training, picks="eeg")
    # The default test, a z-score of 3, cannot be passed with fewer than 11 components.
    ocular, scores = ica.find_bads_eog(
        training,
        [data.names[channel] for channel in case.eog or data.frontal[:1]],
        threshold=_OCULAR_CORRELATION,
        measure="correlation",
    )
    best = int(np.abs(np.atleast_2d(scores)).max(axis=0).argmax())
    # A frontal channel standing in for EOG resembles brain components too, so it names only one.
    ica.exclude = ocular if ocular and case.eog else [best]
    return lambda uv: ica.apply(_raw(uv, case)).get_data().T / _VOLTS


def _regression(case: Case) -> Clean | None:
    if not case.eog:
        return None
    model = mne.preprocessing.EOGRegression(picks="eeg").fit(_raw(case.data.uv, case))
    return lambda uv: model.apply(_raw(uv, case)).get_data().T / _VOLTS


def _asr(cutoff: float, case: Case) -> Clean | None:
    data = case.data
    if len(data.eeg) < 2:
        return None

    calibration = data.quiet | (data.quiet.sum() < _LEAST_QUIET_S * data.rate)

    def clean(uv: np.ndarray) -> np.ndarray:
        asr = ASR(sfreq=data.rate, cutoff=cutoff)  # it has state, so each run needs a new one
        asr.fit(data.uv[np.ix_(calibration, data.eeg)].T)
        windows = np.array_split(uv[:, data.eeg], len(uv) // data.rate)
        cleaned = uv.copy()
        cleaned[:, data.eeg] = np.vstack([asr.transform(window.T).T for window in windows])
        return cleaned

    return clean


def _rls(case: Case) -> Clean | None:
    if not case.eog:
        return None

    def clean(uv: np.ndarray) -> np.ndarray:
        eyes = np.pad(uv[:, case.eog], ((_RLS_TAPS - 1, 0), (0, 0)))
        taps = np.hstack([padasip.input_from_history(eye, _RLS_TAPS) for eye in eyes.T])
        cleaned = uv.copy()
        for channel in case.data.eeg:
            rls = padasip.filters.FilterRLS(taps.shape[1], mu=_RLS_FORGETTING, eps=0.1, w="zeros")
            cleaned[:, channel] = rls.run(uv[:, channel], taps)[1]
        return cleaned

    return clean


PEERS = {
    "MNE ICA": _ica,
    "MNE regression": _regression,
    "meegkit ASR, cutoff 5": partial(_asr, 5),
    "meegkit ASR, cutoff 20": partial(_asr, 20),
    "padasip RLS": _rls,
}
