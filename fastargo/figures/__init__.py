"""Figures and tables for papers, from frames."""
