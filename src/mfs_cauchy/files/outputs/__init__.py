"""These modules make a result into a Dataset, and write files so that none is half-written."""
