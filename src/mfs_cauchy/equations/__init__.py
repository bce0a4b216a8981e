"""This package holds the equations, each a value that carries its kernel, and exact solutions."""
