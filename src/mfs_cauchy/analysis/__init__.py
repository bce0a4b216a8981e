"""Judging a study: summaries, fits, verdicts, and what its figures show."""
