"""Downloading a study's public data."""

from fastargo.fetching.catalogue import CATALOGUE, Download, catalogue_name, how_to_get
from fastargo.fetching.transfer import Fetcher

__all__ = ["CATALOGUE", "Download", "Fetcher", "catalogue_name", "how_to_get"]
