"""Users' tables and meshes in, results out."""
