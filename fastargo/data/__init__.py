"""From files to tidy tables to panels, and what is known at an origin.

Private: the public names are those of the top-level package.
"""
