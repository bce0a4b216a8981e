"""This package holds the priors that `auto` weighs by their marginal likelihood.

`families` lists the senses in which a field may be smooth, and `catalogue` builds the basis
functions of each. `layouts` searches among their combinations, and `details` adds local features.
"""
