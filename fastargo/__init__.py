"""fastargo."""
