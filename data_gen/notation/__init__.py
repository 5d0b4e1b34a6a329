"""Lessons in rhythm, metre and key, from published scores."""
