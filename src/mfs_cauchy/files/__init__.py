"""This package reads users' measurements, sensors and conditions, and writes the results.

`tables`, `signals`, `images` and `shapes` parse the file formats. `inputs` makes an experiment of
what they read, with the help of `units`. `outputs` writes the reconstruction.
"""
