"""This module defines the 95% band, the pointwise credible interval about a reconstruction.

It stands apart so that figures and scores can use it without importing SciPy.
"""

BAND = 1.96
"""This is the half-width of the 95% band, in standard deviations."""
QUANTILES = (0.5, 0.025, 0.975)
"""These quantiles are the median of some samples, and the two ends of their 95% band."""
