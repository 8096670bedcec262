"""The XML that the modules workspace exports, and reads itself."""

from gpuvis.files.formats.registry import Format

ROOT = "gpuvis-modules"

MODULE_XML = Format(
    "modules-xml",
    "Modules from gpuvis",
    "`modules.xml` of `--export`",
    ("modules",),
    lambda head: head.text.lstrip().startswith("<") and f"<{ROOT}" in head.text,
)
