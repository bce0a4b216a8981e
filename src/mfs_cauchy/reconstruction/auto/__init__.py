"""`auto`: priors and their search, the noise model, and the reduction that makes it fast."""
