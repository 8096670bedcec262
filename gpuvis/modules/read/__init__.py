"""Reading modules and their side files.

`sources` tells the formats apart, and `join` matches the names.
"""
