"""The modules workspace: checks, controls and pages around the analyses."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError, counted
from gpuvis.files.write import Columns
from gpuvis.modules import report
from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.data import ModuleData
from gpuvis.modules.read.join import join
from gpuvis.modules.settings import COUNTING_RULES, Filter, ModulesSettings, Rule
from gpuvis.view.layout import Layout, column, row
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Source, action

_NARROWING = ("select", "regulator", "overlapping", "overlap", "filters", "gene_sets")
_EVERYTHING: dict[str, Any] = {"select": (), "regulator": (), "overlapping": ""}
_SCROLLED = ("genes", "experiments", "gene-properties", "experiment-properties", "list-enrichment")


class ModulesWorkspace(Analysis):
    name = "modules"
    settings_type = ModulesSettings
    shares_genes = True

    @classmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        from gpuvis.modules.read.kinds import likelihood_of_all

        return likelihood_of_all(paths)

    def read(self, sources: Sequence[Source], settings: ModulesSettings) -> ModuleData:
        if sources:
            from gpuvis.modules.read.sources import read_sources

            return join(read_sources(sources, settings))
        side_files = (
            settings.expression,
            settings.gene_properties,
            settings.experiment_properties,
            settings.module_properties,
        )
        if any(side_files):
            raise GpuvisError(
                "Expression and properties are joined to your own modules. Name a file of modules"
                " first."
            )
        from gpuvis.modules.sample import synthetic_modules

        return join(synthetic_modules())

    def summary(self) -> str:
        data = self.data
        parts = [
            counted(len(data.modules), "module"),
            counted(len(data.genes.members.used()), "gene"),
        ]
        if data.has_experiments:
            parts.append(counted(len(data.experiments.members.used()), "experiment"))
        text = ", ".join(parts)
        return f"{text} (synthetic)" if data.synthetic else text

    def defaults(self) -> dict[str, Any]:
        return {"layout": "custom"} if self.settings.order else {}

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        follows: dict[str, Any] = {}
        different = {
            name for name, value in changes.items() if value != getattr(self.settings, name)
        }
        if different.intersection(_NARROWING):
            follows["zoom"] = {
                link: span for link, span in self.settings.zoom.items() if link not in _SCROLLED
            }
        if "order" in different and changes["order"]:
            follows["layout"] = "custom"
        return follows | changes

    def check(self, changed: frozenset[str]) -> None:
        data = self.data
        settings = self.settings
        if changed.intersection(("module", "pin", "order")):
            data.index.require([*filter(None, [settings.module]), *settings.pin, *settings.order])
        if "heatmap" in changed and settings.heatmap and data.expression is None:
            raise GpuvisError(
                "There is no expression to show for these modules. Give a matrix with --expression."
            )
        if changed.intersection((*_NARROWING, "thresholds")):
            _ = self.shown

    def hint(self, name: str, item: Item | None = None) -> Hint:
        if isinstance(item, Filter):
            return self._filter_hint(name, item)
        data = self.data
        modules = self.data.index.names
        measures = {one.measure for one in data.genes.properties}
        biclusters = data.has_experiments and not self.settings.gene_sets
        untested = Hint(hidden=not (measures or data.experiments.properties))
        searching = Hint(hidden=self.settings.layout != "optimal")
        return {
            "module": Hint(modules, placeholder="click one"),
            "heatmap": Hint(hidden=data.expression is None or not biclusters),
            "scaling": Hint(hidden=data.expression is None),
            "property_order": Hint(hidden=not measures),
            "select": Hint(modules, placeholder="all"),
            "regulator": Hint(
                data.assigned.names, hidden=not data.assigned.names, placeholder="any"
            ),
            "overlapping": Hint(modules, placeholder="any"),
            "overlap": Hint(hidden=not biclusters),
            "filters": Hint(
                [rule for rule in get_args(Rule) if self._names_for(rule)], placeholder="add a rule"
            ),
            "pin": Hint(modules),
            "order": Hint(modules),
            "gene_sets": Hint(hidden=not data.has_experiments),
            "effort": searching,
            "seed": searching,
            "score_threshold": Hint(
                hidden="score" not in measures, placeholder="each property's own"
            ),
            "p_threshold": Hint(
                hidden="p-value" not in measures, placeholder="each property's own"
            ),
            "thresholds": Hint(hidden=measures <= {"flag"}, placeholder="NAME=VALUE"),
            "listed": untested,
            "fdr": untested,
            "background": untested,
            "weight_threshold": Hint(hidden=not data.weighted, placeholder="each module's own"),
            "activity_threshold": Hint(hidden=not (data.weighted and data.experiment_rule)),
        }.get(name, Hint())

    def _names_for(self, rule: str) -> Sequence[str]:
        side = self.data.experiments if "experiment" in rule else self.data.genes
        if rule in ("gene-property", "experiment-class", "all-genes"):
            return side.property_index.names
        return side.searchable

    def _filter_hint(self, name: str, item: Filter) -> Hint:
        counts = item.rule in COUNTING_RULES
        if name == "filters.names":
            return Hint(self._names_for(item.rule), hidden=counts)
        return Hint(hidden=not counts and name != "filters.invert")

    @action("Show all modules", "Selection", "Clear the selection. The filters stay.")
    def show_all(self) -> None:
        self.update(**_EVERYTHING)

    def show_overlapping(self, module: int) -> None:
        self.update(**_EVERYTHING | {"overlapping": self.data.modules[module].name})

    def show_sharing(self, module: int) -> None:
        """Show the modules that share a regulator or motif with this one."""
        if not (assigned := self.data.modules[module].assigned):
            raise GpuvisError(
                f"No regulator or motif is assigned to {self.data.modules[module].name}."
            )
        self.update(**_EVERYTHING | {"regulator": assigned})

    def toggle(self, setting: str, module: int) -> None:
        """Add a module to the list `select` or `pin`, or take it off."""
        listed = getattr(self.settings, setting)
        others = [name for name in listed if self.data.index.find(name) != module]
        if len(others) == len(listed):
            others.append(self.data.modules[module].name)
        self.update(**{setting: others})

    def hide(self, module: int) -> None:
        others = [self.data.modules[other].name for other in self.shown.modules if other != module]
        if others:
            self.update(select=others)

    def pages(self) -> dict[str, Layout]:
        data = self.data
        side = column("list", "overview", weights=(2.2, 1))
        by_gene = bool(data.genes.properties)
        by_experiment = (
            bool(data.experiments.properties)
            and data.has_experiments
            and not self.settings.gene_sets
        )
        matrix: Layout
        if by_gene and by_experiment:
            upper = ("matrix", "gene-properties")
            lower = ("experiment-properties", "overview")
            matrix = column(
                row(*upper, weights=(2.35, 1)), row(*lower, weights=(2.35, 1)), weights=(3.2, 1)
            )
        elif by_gene:
            matrix = row("matrix", "gene-properties", side, weights=(1.9, 0.9, 1))
        else:
            main = (
                column("matrix", "experiment-properties", weights=(3.2, 1))
                if by_experiment
                else "matrix"
            )
            matrix = row(main, side, weights=(2.35, 1))

        details = column(
            "information", "profile" if data.expression else "matrix", weights=(1.1, 1)
        )
        pages: dict[str, Layout] = {
            "Matrix": matrix,
            "Module": row("list", details, weights=(1, 1.45)),
        }
        if by_gene:
            pages["Enrichment"] = row(
                "enrichment", "matrix", "gene-properties", weights=(1.7, 1.15, 1.1)
            )
        elif data.experiments.properties:
            pages["Enrichment"] = row(
                "enrichment", column("matrix", "experiment-properties", weights=(3.2, 1))
            )
        return pages | {"Layouts": row("layouts", "matrix")}

    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        return report.summary_of(self)

    def tables(self) -> dict[str, Columns]:
        return report.tables_of(self)

    def files(self) -> dict[str, Callable[[Path], None]]:
        from gpuvis.modules.export import write_xml

        return {"modules.xml": partial(write_xml, self.data, self.shown, self.scored)}

    def selections(self) -> dict[str, Array]:
        """Name the shown modules, their genes and experiments, and the chosen module's genes."""
        data = self.data
        layout = self.arrangement
        names = {
            "modules": [data.modules[module].name for module in self.shown.modules],
            "genes": data.genes.spell(layout.rows.order),
            "experiments": data.experiments.spell(layout.experiment_order),
            "module_genes": self.selected_genes() if self.settings.module else [],
        }
        return {kind: np.array(listed, str) for kind, listed in names.items()}

    def selected_genes(self) -> list[str]:
        """The genes of the module of interest or, without one, all that are shown."""
        if self.settings.module and self.focus is not None:
            return list(self.data.modules[self.focus].genes)
        return self.data.genes.spell(self.shown.genes.used())

    def receive_genes(self, genes: Sequence[str]) -> int:
        """Show only these genes, in all modules that have any of them."""
        side = self.data.genes
        found = side.spell(
            np.intersect1d([side.index.find(gene) for gene in genes], side.members.used()).astype(
                int
            )
        )
        if found:
            self.update(**_EVERYTHING, filters=[Filter(rule="gene-list", names=tuple(found))])
        return len(found)
