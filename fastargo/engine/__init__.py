"""Which fits a study needs; running, caching and sweeping them.

Private: the public names are those of the top-level package.
"""
