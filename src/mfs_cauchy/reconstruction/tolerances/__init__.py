"""These modules estimate the uncertain inputs, and carry their errors into the bands."""
