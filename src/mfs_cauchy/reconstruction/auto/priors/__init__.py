"""This package holds the priors that `auto` weighs: layouts of sources, and their details."""
