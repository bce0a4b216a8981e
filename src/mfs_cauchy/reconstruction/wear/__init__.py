"""Finding a face of unknown shape: its priors, the steps that move it, and what is reported."""
