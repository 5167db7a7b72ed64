"""Clean any recording that MNE reads: python clean_with_mne.py IN.edf OUT_raw.fif"""

import sys

import mne

import unblink

raw = mne.io.read_raw(sys.argv[1])
unblink.clean(raw).save(sys.argv[2])
