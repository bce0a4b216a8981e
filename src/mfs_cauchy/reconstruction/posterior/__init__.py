"""The posterior of the field is a mixture of Gaussians, with its moments and its samples."""
