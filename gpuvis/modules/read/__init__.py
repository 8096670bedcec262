"""Reading modules and their side files.

Start with `sources`, which gives each input to its format or reads it by roles. `join` then matches
the names. The formats themselves are in `gpuvis.files.formats`.
"""
