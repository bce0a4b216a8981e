"""The band about a reconstruction. It stands alone, so that jobs without SciPy can use it."""

BAND = 1.96
"""The half-width of the 95% band, in standard deviations."""
QUANTILES = (0.5, 0.025, 0.975)
"""The median of some samples, and the ends of their 95% band."""
