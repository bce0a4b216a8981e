"""This package analyses a study's results: summaries, fits, verdicts and figures' numbers."""
