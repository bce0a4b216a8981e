"""What a solver answers, the truth that it is compared with, and the errors between the two."""
