"""Recordings, decoded and resampled block by block so that length costs no memory."""

from dtmst.audio.folders import find_recordings
from dtmst.audio.recording import WHOLE, Excerpt, Recording
from dtmst.audio.sound_files import count_tracks

__all__ = ["WHOLE", "Excerpt", "Recording", "count_tracks", "find_recordings"]
