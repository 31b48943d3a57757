"""Point and quantile scores, and comparisons.

Private: the public names are those of the top-level package.
"""
