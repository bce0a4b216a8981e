"""This package turns a domain and Cauchy data into a field with its uncertainty."""
