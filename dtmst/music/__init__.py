"""The vocabulary of music: what was sung, and how it is written."""
