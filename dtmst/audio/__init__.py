"""Recordings, decoded and resampled block by block so that length costs no memory."""

from dtmst.audio.arrays import as_channels
from dtmst.audio.conditioner import Conditioner
from dtmst.audio.folders import find_recordings
from dtmst.audio.recording import Recording

__all__ = ["Conditioner", "Recording", "as_channels", "find_recordings"]
