"""These modules estimate the uncertain parameters, and carry their errors into the bands.

A parameter's *tolerance* is its standard uncertainty.
"""
