"""Raw audio from a microphone or a pipe, and the file in which a take is kept."""
