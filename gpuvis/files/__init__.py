"""Reading and writing files: the table reader, the cache, atomic writes."""
