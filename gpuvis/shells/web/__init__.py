"""The browser shell: a trame server, and the page in `static/`.

Start with `server`; `requests` lists all that a page may ask for.
"""
