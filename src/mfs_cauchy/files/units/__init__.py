"""Units, of which no other part knows. What a file states is either understood or reported.

`spelling` turns a text into a `Unit`. `Units` in `system` settles those in which a measurement is
solved, and converts its data in and its result out. `constants` does the same for its body.
"""
