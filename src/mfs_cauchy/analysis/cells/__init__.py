"""The numbers of figures that show more of one cell than the sweep stores.

Each kind has a module whose `numbers` solves the cell afresh. They are stored, so that drawing the
figure again solves nothing.
"""
