"""Headings that mean the same in the tables of many programs. They match `plain_heading`."""

import re

SAMPLE = re.compile(r"(sample|condition|experiment|array)(id|name)?")
P_VALUE = re.compile(r"p(val|value)(adj)?|adjp(val|value)?|padj(ust(ed)?)?|fdr|q(val|value)")
LOG_FOLD = re.compile(r"(avg)?log2?(fc|foldchange)")


def plain_heading(name: str) -> str:
    """Spell a heading in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.lower())
