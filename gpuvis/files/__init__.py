"""Reading and writing files: tables, arrays, the cache and atomic writes.

Start with `table`. Every input passes the gate in `access`.
"""
