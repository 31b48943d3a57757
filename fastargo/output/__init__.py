"""The run folder, hub files and the report.

Private: the public names are those of the top-level package.
"""
