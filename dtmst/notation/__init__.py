"""Notes in seconds become written music: beats, bars, a key and note values."""
