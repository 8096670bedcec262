"""Modules and gene sets as files hold them: what the formats of module finders share.

`results` is what each of those formats returns. A plain table gets its roles in `columns`, and is
read by them in `tables`.
"""
