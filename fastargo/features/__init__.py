"""Search cleaning, lag choice, imputation and predictor groups.

Private: the public names are those of the top-level package.
"""
