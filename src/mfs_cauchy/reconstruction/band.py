"""These constants define the 95% band about a reconstruction.

They have a module of their own, so that jobs without SciPy can use them.
"""

BAND = 1.96
"""This is the half-width of the 95% band, in standard deviations."""
QUANTILES = (0.5, 0.025, 0.975)
"""These quantiles are the median of some samples, and the two ends of their 95% band."""
