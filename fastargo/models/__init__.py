"""The forecasting methods, one to a file.

Private: the public names are those of the top-level package.
"""
