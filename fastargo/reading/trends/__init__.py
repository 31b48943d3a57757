"""Downloads from the Google Trends website, each of which has its own scale of 0 to 100.

Start at `joining.join_downloads`. `ratios` compares two downloads, `chains` puts all the downloads
of one series on one scale, and `dated` decides whether dates in the files' names mark versions.
"""

from fastargo.reading.trends.dated import settle_dated_downloads
from fastargo.reading.trends.joining import join_downloads

__all__ = ["join_downloads", "settle_dated_downloads"]
