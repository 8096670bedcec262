"""The heatmap workspace."""
