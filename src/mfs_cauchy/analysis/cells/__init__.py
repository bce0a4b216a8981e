"""This package computes the figures that show more of one cell than the sweep stores.

Each kind of figure has a module whose function `numbers` solves the cell afresh. The numbers are
stored, so that drawing the figure again solves nothing.
"""
