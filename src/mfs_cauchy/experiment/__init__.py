"""This package describes a body with sensors: their readings, and what each one observes."""
