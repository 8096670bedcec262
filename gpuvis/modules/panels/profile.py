"""The mean expression of the module of interest, with its spread."""

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.enrichment.sets import marks
from gpuvis.errors import counted
from gpuvis.modules.analysis.derived import LAYOUT
from gpuvis.modules.panels.colours import module_ink
from gpuvis.modules.panels.linked import NOTHING_SHOWN, Linked
from gpuvis.modules.panels.margins import pitch, position_at
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import mix
from gpuvis.view.legends import key
from gpuvis.view.numbers import number


class Profile(Linked):
    """The experiments are in the matrix's order and follow its zoom.

    Those that it does not show come last.
    """

    depends = (*LAYOUT, "profile")

    _order: Ints = np.zeros(0, np.int64)

    def title(self) -> str:
        return "Expression profile"

    def subtitle(self) -> str:
        if (focus := self.workspace.of_interest) is None:
            return ""
        module = self.workspace.data.modules[focus]
        return f"{module.name}, {counted(len(module.genes), 'gene')}"

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        body = self.body
        theme = canvas.theme
        focus = workspace.of_interest
        scaled = workspace.scaled
        profile = workspace.profile
        if focus is None or scaled is None or profile is None:
            canvas.message(
                NOTHING_SHOWN if scaled else "Give an expression matrix with --expression.", body
            )
            return

        shown = workspace.arrangement.experiment_order
        members = workspace.data.experiments.members
        self._order = np.concatenate(
            [shown, np.setdiff1d(np.flatnonzero(scaled.measured.columns >= 0), shown)]
        )
        mean, spread = (part[self._order].astype(float) for part in profile)
        known = np.isfinite(mean + spread)
        if not known.any():
            canvas.message("The expression matrix has none of this module's genes.", body)
            return

        low = (mean - spread)[known].min()
        high = (mean + spread)[known].max()
        label = "experiments, in the order of the " + ("matrix" if len(shown) else "input")
        x = Axis(
            0, len(mean), label, "experiments" if len(shown) else "profile", integer=True, least=3
        )
        y = Axis(low - (high - low) / 20, high + (high - low) / 20, scaled.label)
        plot = self.plot(canvas, body.inset(top=18), x, y)
        ink = module_ink(workspace, focus)
        inside = marks(members[focus], members.universe)[self._order]
        entries = [("mean", ink), ("± 1 standard deviation", mix(theme.background, ink, 0.3))]
        if inside.any():
            entries.append(("the module's experiments", mix(theme.background, theme.text, 0.16)))
        key(canvas, body._replace(height=16), entries)
        at = plot.x(np.arange(len(mean)) + 0.5)
        with canvas.clip(plot.area):
            edges = plot.x(np.flatnonzero(np.diff(inside, prepend=False, append=False)))
            canvas.rects(
                edges[::2], plot.area.y, edges[1::2], plot.area.bottom, theme.text, alpha=0.08
            )
            stretches = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
            for first, last in stretches:
                upper = (mean + spread)[first:last]
                lower = (mean - spread)[first:last]
                around = np.concatenate([at[first:last], at[first:last][::-1]])
                canvas.polygon(
                    around, plot.y(np.concatenate([upper, lower[::-1]])), ink, alpha=0.25
                )
            canvas.line(at, plot.y(mean), ink, 1.6 if pitch(plot.x) > 2 else 1 / canvas.scale)
            # A lone value makes no line.
            dotted = known & (inside | ~(np.roll(known, 1) | np.roll(known, -1)))
            canvas.markers(
                at[dotted], plot.y(mean[dotted]), min(2.8, max(1.3, pitch(plot.x) / 2)), ink
            )

    def readout(self, x: float, y: float) -> str | None:
        workspace = self.workspace
        plot = self.plot_at(x, y)
        if plot is None or workspace.profile is None or workspace.of_interest is None:
            return None
        side = workspace.data.experiments
        experiment = self._order[position_at(plot.x, x)]
        mean, spread = (number(float(part[experiment])) for part in workspace.profile)
        lines = [side.describe(experiment), f"mean {mean}, standard deviation {spread}"]
        if experiment in side.members[workspace.of_interest]:
            lines.append("in the module")
        return "\n".join(lines)
