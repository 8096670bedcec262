"""Serves the toy workspace, on a table if one is named."""

import sys

from gpuvis.shells.web.server import Options, WebShell
from tests.support.toy import ToyWorkspace

shell = WebShell(Options(port=0))
print(shell.url, flush=True)
shell.run(lambda: shell.adopt(ToyWorkspace(sys.argv[1:])))
