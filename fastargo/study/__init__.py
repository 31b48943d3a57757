"""The validated settings of a study, and the presets.

Private: the public names are those of the top-level package.
"""
