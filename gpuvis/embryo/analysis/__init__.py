"""The embryo's surface, axes, brushes and patterns.

Start with `shape`, `derived` and `inside`, which name each analysis and the settings that it reads.
"""
