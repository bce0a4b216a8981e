"""This package describes a body with sensors: their readings, and the rows that those make."""
