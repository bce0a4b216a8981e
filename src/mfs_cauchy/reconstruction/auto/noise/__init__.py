"""This package finds how far `auto` may trust each reading.

`grouping`, `weighting` and `variance` estimate the noise of each sensor. `correlation` and
`bounded` allow for noise that is not independent and Gaussian. `faults` finds faulty sensors, with
the tests of `screen`, `neighbourhoods` and `peaks`.
"""
