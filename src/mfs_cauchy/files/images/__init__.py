"""A camera's matrix of pixels, as a table of sensors."""
