"""What is known: sensors, conditions on the boundary, and the rows that they make."""
