"""A face of unknown shape: the drawing, the lines along which it moves, and the mixed problem."""
