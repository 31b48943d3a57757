"""The layouts in which tables come, each recognised by its content."""
