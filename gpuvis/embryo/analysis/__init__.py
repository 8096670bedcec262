"""The embryo's surface, axes, brushes and patterns.

Start with `derived`, which names each analysis and the settings that it reads.
"""
