"""Expression matrices: genes by samples, as arrays, sequencers and their programs write them.

Start with `read_expression`; `matrix` holds what every reader returns. Tools' formats are declared
in `files.formats`, and any other table is read by the roles of its columns, which `proposal` gives.
"""

from gpuvis.files.expression.matrix import Expression, Quality
from gpuvis.files.expression.sources import format_of, read_expression
from gpuvis.files.formats.expression import Wishes

__all__ = ["Expression", "Quality", "Wishes", "format_of", "read_expression"]
