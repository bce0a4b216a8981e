"""This package reads users' measurements, sensors and conditions, and writes the results."""
