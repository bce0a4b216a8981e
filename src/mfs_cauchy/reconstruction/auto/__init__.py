"""`auto` consists of priors and their search, a noise model, and a reduction for speed."""
