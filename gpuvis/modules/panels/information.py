"""All that is known of the module of interest, as text that scrolls."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from gpuvis.errors import counted, some
from gpuvis.modules.analysis.derived import LAYOUT, Analysis
from gpuvis.modules.analysis.enrichment import Finding
from gpuvis.modules.analysis.layout.placement import overlap_areas
from gpuvis.modules.panels.colours import module_ink
from gpuvis.modules.panels.linked import NOTHING_SHOWN, Linked
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import NORMAL, SMALL, Canvas
from gpuvis.view.events import Event
from gpuvis.view.fonts import wrap
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number

_LINE = 17
_MOST_FINDINGS = 6
_MOST_OVERLAPS = 8
_MOST_RELATIVES = 20
_FOUND = "★ Not assigned"


def _enriched(findings: Sequence[Finding]) -> str:
    texts = [
        f"{one.property.name} ({one.shared}/{one.members}, FDR {number(one.q, 1)})"
        for one in findings
    ]
    return some(texts, _MOST_FINDINGS)


def facts(analysis: Analysis, module: int) -> Iterator[tuple[str, str]]:
    """Yield headings with their text, which is empty where there is nothing to say."""
    data = analysis.data
    one = analysis.data.modules[module]
    place = analysis.shown.place[module]
    genes, experiments = data.genes.members, data.experiments.members
    size = counted(len(one.genes), "gene")
    if data.has_experiments:
        size += f" × {counted(len(one.experiments), 'experiment')}"
    if place < 0:
        yield "Size", f"{size}, not shown"
    else:
        yield (
            "Size",
            f"{size}, drawn as {counted(analysis.arrangement.rectangles[place], 'rectangle')}",
        )

    relatives = analysis.families.relatives(module)
    yield (
        "Family",
        some((data.labels[other] for other in relatives if other != module), _MOST_RELATIVES),
    )
    yield "Regulators", ", ".join(one.regulators)
    yield "Motifs", ", ".join(one.motifs)
    findings = [finding for finding in analysis.findings if finding.module == module]
    yield _FOUND, _enriched([finding for finding in findings if finding.is_discovery()])
    yield "Assigned, enriched", _enriched([finding for finding in findings if finding.assigned])
    yield "Via overlap", _enriched([finding for finding in findings if finding.via_overlap])
    yield (
        "Gene classes",
        _enriched([finding for finding in findings if finding.family == "gene class"]),
    )
    yield (
        "Conditions",
        _enriched([finding for finding in findings if finding.family == "experiment class"]),
    )
    areas = overlap_areas(genes, experiments if data.has_experiments else None, module)
    shared = genes.shared(genes[module])
    others = np.argsort(-areas, kind="stable")[: np.count_nonzero(areas)]
    yield (
        "Overlaps",
        some(
            [f"{data.modules[at].name} ({counted(shared[at], 'gene')})" for at in others],
            _MOST_OVERLAPS,
        ),
    )
    yield "Experiments", ", ".join(data.experiments.labels[at] for at in experiments[module])
    yield (
        "Experiment rule",
        data.experiment_rule and f"set by gpuvis, not by the source: {data.experiment_rule}",
    )
    yield from one.details.items()


class Information(Linked):
    depends = (*LAYOUT, "of_interest", "findings", "families")
    gestures: ClassVar[Mapping[str, str]] = {"Wheel": "scroll"}

    # The heading, the text, and whether the line opens its section.
    _lines: Sequence[tuple[str, str, bool]] = ()
    _first = 0

    def title(self) -> str:
        focus = self.workspace.of_interest
        return "Module of interest" if focus is None else self.workspace.data.modules[focus].name

    def hint(self) -> str:
        return "" if self.workspace.settings.module else "click a module in the list to see another"

    def _axis(self) -> Axis:
        return Axis(0, len(self._lines) + 1, link="information")

    def _fitting(self) -> int:
        return max(1, int(self.body.height // _LINE))

    def draw(self, canvas: Canvas) -> None:
        body = self.body
        theme = canvas.theme
        focus = self.workspace.of_interest
        self._lines = ()
        if focus is None:
            canvas.message(NOTHING_SHOWN, body)
            return

        listed = [(heading, text) for heading, text in facts(self.workspace, focus) if text]
        widest = max(canvas.text_width(heading, SMALL) for heading, _ in listed)
        indent = min(widest + 22, body.width * 0.45)
        fitting = self._fitting()
        self._lines = [
            (heading, line, not row)
            for heading, text in listed
            for row, line in enumerate(wrap(text, body.width - indent - 10, NORMAL))
        ]
        self._first = max(0, min(round(self.visible(self._axis())[0]), len(self._lines) - fitting))
        lines = self._lines[self._first : self._first + fitting]
        canvas.rect(
            Rect(body.x, body.y + 2, 3, _LINE * len(lines) - 3),
            module_ink(self.workspace, focus),
            radius=1.5,
        )
        for row, (heading, line, opens) in enumerate(lines):
            y = body.y + _LINE * (row + 0.5)
            ink = theme.warning if heading == _FOUND else None
            if opens or not row:
                canvas.text(
                    heading, body.x + 10, y, ink or theme.muted, SMALL, max_width=indent - 14
                )
            if opens and row:
                canvas.segment(
                    body.x + 10,
                    canvas.snap(y - _LINE / 2),
                    body.right - 8,
                    canvas.snap(y - _LINE / 2),
                    theme.grid,
                )
            canvas.text(line, body.x + indent, y, ink)

        if (hidden := len(self._lines) - fitting) > 0:
            length = max(16, body.height * fitting / len(self._lines))
            canvas.rect(
                Rect(
                    body.right - 3,
                    body.y + (body.height - length) * self._first / hidden,
                    4,
                    length,
                ),
                theme.axis,
                radius=2,
            )

    def readout(self, x: float, y: float) -> str | None:
        row = self._first + int((y - self.body.y) // _LINE)
        if not self.body.contains(x, y) or row >= len(self._lines):
            return None
        return "\n".join(self._lines[row][:2])

    def handle(self, event: Event) -> bool:
        if event.kind != "wheel":
            return super().handle(event)
        lines = round(3 * event.steps) or (1 if event.steps > 0 else -1)
        self._first = max(0, min(self._first - lines, len(self._lines) - self._fitting()))
        self.zoom_to((self._axis(), (self._first, self._first + 1)))
        return True
