"""Each of these checks gives a reason to distrust a reconstruction, as a warning."""
