"""This package defines a solver's answer, the true solution, and the errors between the two."""
