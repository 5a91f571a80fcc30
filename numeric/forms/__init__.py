"""Other forms of a Program, by exact identities, in which less cancels in floating point.

Wherever a form has a value, the program has the same one. A form may have none at some points.
"""
