"""Brushes: named sets of cells, each given by a rule."""
