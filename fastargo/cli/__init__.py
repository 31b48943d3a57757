"""Thin commands over the library.

Private: the public names are those of the top-level package.
"""
