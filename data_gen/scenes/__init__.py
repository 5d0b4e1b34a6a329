"""Lessons for the scene model, which chooses the source."""
