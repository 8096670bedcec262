"""Everything that a page may ask for, by subject: `files`, `panels` and `results`.

Start with `base`: arguments are validated against the annotations before a method runs.
"""

from gpuvis.shells.web.requests.files import FileRequests, TabRequests
from gpuvis.shells.web.requests.panels import ControlRequests, PanelRequests, TableRequests
from gpuvis.shells.web.requests.results import ResultRequests


class Requests(
    FileRequests, TabRequests, PanelRequests, TableRequests, ControlRequests, ResultRequests
):
    pass
