"""`auto` averages Tikhonov solutions over many priors, by their marginal likelihood.

`solver` drives it. `priors/` proposes sets of basis functions, and `noise/` estimates the noise and
finds faulty sensors. `reduction` and `whitening` make the least-squares problem small and its noise
white, and `fit` solves it under one prior. docs/auto.md has the model.
"""
