"""The heatmap's panels."""
