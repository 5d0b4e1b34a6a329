"""A take against the notes that were meant."""
