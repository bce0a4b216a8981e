"""This package finds how far to trust each reading: the noise's pattern, and faulty sensors."""
