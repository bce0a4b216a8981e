"""This package finds a face of unknown shape, with its priors, its steps and its report."""
