"""The Lab Streaming Layer: EEG and markers, in and out."""
