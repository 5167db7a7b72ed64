"""FIF output. The samples are spooled to disk, from where MNE saves them a buffer at a time."""

import json
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import require
from .continuous import ContinuousWriter
from .plan import Plan
from .sink import Sink

_MNE_TYPES = ("eeg", "eog", "ecg", "emg", "resp", "bio", "stim")


class FifWriter(ContinuousWriter):
    """`close` saves into the folder of `spool`, under the name of `path`."""

    def __init__(self, spool: Sink, folder: Path, path: Path, plan: Plan) -> None:
        super().__init__(path, plan)
        self._mne = require("mne", "mne", f"writing {path}")
        self._spool, self._folder = spool, folder
        self._to_si = np.array([1e-6 if x.unit == "uV" else 1.0 for x in plan.channels])

    def _take(self, values: np.ndarray) -> None:
        self._spool.append((values * self._to_si).tobytes())

    def close(self) -> None:
        self._check_not_empty()
        mne, start = self._mne, self._plan.origin.dated_start
        shape = self._samples, len(self._plan.channels)
        data = np.memmap(self._spool.file, np.float64, "r", shape=shape)
        with mne.use_log_level("critical"):
            raw = mne.io.RawArray(data.T, self._info())
            raw.set_meas_date(start and start.replace(tzinfo=start.tzinfo or UTC).astimezone(UTC))
            events = self._events_inside()
            onsets, durations = [e.onset for e in events], [e.duration for e in events]
            labels = [event.label for event in events]
            channels = list(map(self._channels_of, events))
            raw.set_annotations(mne.Annotations(onsets, durations, labels, ch_names=channels))
            raw.save(self._folder / self._path.name)

    def _info(self) -> Any:
        """The input's own, with its electrode positions, if it has all the channels."""
        mne, plan = self._mne, self._plan
        types = {x.name: x.type if x.type in _MNE_TYPES else "misc" for x in plan.channels}
        own = plan.origin.mne_info
        if own and own["sfreq"] == plan.rate and set(plan.names) <= set(own["ch_names"]):
            info = mne.pick_info(own, [own["ch_names"].index(name) for name in plan.names])
            changed = {name: type for name, type in types.items() if type in _MNE_TYPES[:4]}
            info.set_channel_types(changed, on_unit_change="ignore")
        else:
            info = mne.create_info(plan.names, plan.rate, list(types.values()))
        for about, channel in zip(info["chs"], plan.channels, strict=True):
            if channel.type == "stim":
                about["cal"] = about["range"] = 1.0  # any other factor would round the codes
            elif channel.unit == "uV":
                about["unit"] = mne.io.constants.FIFF.FIFF_UNIT_V
            elif about["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V:
                about["unit"] = mne.io.constants.FIFF.FIFF_UNIT_NONE
        info["bads"] = [channel.name for channel in plan.channels if channel.bad]
        earlier = [info["description"]] if info["description"] else plan.origin.comments
        info["description"] = "\n".join([f"unblink 1 {json.dumps(plan.description())}", *earlier])
        return info
