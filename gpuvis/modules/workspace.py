"""The modules workspace: checks, controls and pages around the analyses."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.errors import GpuvisError, counted
from gpuvis.files.write import Columns
from gpuvis.modules import report
from gpuvis.modules.analysis.activity import groupings
from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.data import ModuleData
from gpuvis.modules.read.join import join
from gpuvis.modules.settings import COUNTING_RULES, Filter, ModulesSettings, Rule
from gpuvis.view.layout import Layout, column, row
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Source, action

_FEW_MODULES = 12  # more open on their families
_FOR_MATRIX = ("layout", "order", "pin", "heatmap", "focus", "family")  # only it shows these
_SELECTING = ("select", "regulator", "overlapping", "focus", "family", "filters")
_NARROWING = (*_SELECTING, "overlap", "gene_sets", "neighbours", "family_count")
_EVERYTHING: dict[str, Any] = {
    "select": (),
    "regulator": (),
    "overlapping": "",
    "focus": "",
    "family": "",
}
_TO_MATRIX = {"page": "Matrix", "maximised": ""}
WHOLE_MATRIX = _EVERYTHING | _TO_MATRIX
TO_FAMILIES = {"page": "Families", "maximised": ""}
_ABOVE = (3.2, 1)  # the matrix, and what lies under it
_SCROLLED = ("genes", "experiments", "gene-properties", "experiment-properties", "list-enrichment")


class ModulesWorkspace(Analysis):
    name = "modules"
    settings_type = ModulesSettings
    shares_genes = True

    @classmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        from gpuvis.modules.read.recognition import likelihood_of_all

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
            settings.gmt,
        )
        if any(side_files):
            raise GpuvisError(
                "Expression and properties are joined to your own modules. Name a file of modules"
                " first."
            )
        from gpuvis.modules.sample import synthetic_compendium, synthetic_modules, with_its_layout

        if settings.sample == "compendium":
            return join(synthetic_compendium())
        return with_its_layout(join(synthetic_modules()))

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

    def _is_gene_sets(self) -> bool:
        return self.settings.gene_sets or not self.data.has_experiments

    def defaults(self) -> dict[str, Any]:
        data = self.data
        settings = self.settings
        chosen: dict[str, Any] = {}
        if settings.focus:
            chosen["module"] = settings.focus
        if settings.order:
            chosen["layout"] = "custom"
        if data.expression and self._is_gene_sets():
            chosen["heatmap"] = True

        given = settings.model_fields_set
        if len(data.modules) > _FEW_MODULES:
            chosen["open_on"] = "families"
            few_left = len(self.candidates.modules) <= _FEW_MODULES
            if "open_on" not in given and (few_left or given.intersection(_FOR_MATRIX)):
                chosen["page"] = "Matrix"
        return chosen

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        follows: dict[str, Any] = {}
        different = {
            name for name, value in changes.items() if value != getattr(self.settings, name)
        }
        if different.intersection(_NARROWING):
            follows["zoom"] = {
                link: span for link, span in self.settings.zoom.items() if link not in _SCROLLED
            }
        if different.intersection(("focus", "family")):  # the list starts with what is shown
            follows["zoom"].pop("list-list", None)
        if changes.get("focus") and "focus" in different:
            follows |= {"family": "", "module": changes["focus"]}
        elif changes.get("family") and "family" in different:
            follows["focus"] = ""
        if different.intersection(("heatmap", "split_by")) and self._is_gene_sets():
            zoom = follows.get("zoom", self.settings.zoom)
            follows["zoom"] = {link: span for link, span in zoom.items() if link != "experiments"}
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
        if "split_by" in changed and settings.split_by:
            _ = self.grouping

    def hint(self, name: str, item: Item | None = None) -> Hint:
        if isinstance(item, Filter):
            return self._filter_hint(name, item)
        data = self.data
        modules = self.data.index.names
        measures = {one.measure for one in data.genes.properties}
        biclusters = not self._is_gene_sets()
        splits = list(groupings(data.experiments))
        narrowed = any(getattr(self.settings, name) for name in _EVERYTHING)
        untested = Hint(hidden=not (measures or data.experiments.properties))
        searching = Hint(hidden=self.settings.layout != "optimal")
        return {
            "sample": Hint(hidden=bool(self.sources)),
            "module": Hint(modules, placeholder="click one"),
            "heatmap": Hint(hidden=data.expression is None),
            "focus": Hint(modules, placeholder="all"),
            "family": Hint(modules, placeholder="all"),
            "neighbours": Hint(hidden=not (self.settings.focus or self.settings.family)),
            "family_count": Hint(low=1, high=len(modules), placeholder="auto"),
            "split_by": Hint([*splits, "none"], hidden=not splits, placeholder="the most telling"),
            "show_all": Hint(disabled="" if narrowed else "No selection is in use."),
            "normalise": Hint(hidden=data.expression is None),
            "top_genes": Hint(hidden=not data.weighted, placeholder="auto"),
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

    def show_around(self, module: int) -> None:
        """Turn to the matrix of a module and its neighbours."""
        name = self.data.modules[module].name
        self.update(**self._freed_for(module) | _TO_MATRIX | {"focus": name, "module": name})

    def show_family(self, module: int) -> None:
        """Turn to the matrix of a module's family and its neighbours."""
        self.update(
            **self._freed_for(module) | _TO_MATRIX | {"family": self.data.modules[module].name}
        )

    def _freed_for(self, module: int) -> dict[str, Any]:
        """Return the changes that end the focus, and the selection too if it hides the module."""
        return {"focus": "", "family": ""} if self.candidates.place[module] >= 0 else _EVERYTHING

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
        details = column(
            "information", "profile" if data.expression else "matrix", weights=(1.1, 1)
        )
        pages: dict[str, Layout] = {
            "Matrix": self._matrix_page(),
            "Families": self._families_page(),
            "Module": row("list", details, "genes", weights=(1, 1.6, 1)),
        }
        if data.genes.properties:
            pages["Enrichment"] = row(
                "enrichment", "matrix", "gene-properties", weights=(1.9, 1.15, 0.9)
            )
        elif data.experiments.properties:
            pages["Enrichment"] = row(
                "enrichment", column("matrix", "experiment-properties", weights=_ABOVE)
            )
        pages["Layouts"] = row("layouts", "matrix")

        if self.settings.open_on == "families":
            return {"Families": pages["Families"]} | pages
        return pages

    def _families_page(self) -> Layout:
        data = self.data
        has_conditions = data.has_experiments or data.expression or data.activities is not None

        # Long names take room from the other panels.
        longest = max(map(len, data.longest_labels))
        extra = min(max(longest - 18, 0) * 0.03, 0.9)
        if has_conditions:
            return row("activity", "overlap", "list", weights=(2.5 + extra, 1.2, 1.05 + extra / 2))
        if data.genes_overlap or data.gene_weights is not None:
            return row("activity", "overlap", "list", weights=(1.45 + extra, 1.75, 1.3 + extra / 2))
        return row("activity", "list", weights=(2, 1))

    def _matrix_page(self) -> Layout:
        data = self.data
        by_gene = bool(data.genes.properties)
        has_columns = self.settings.heatmap or not self._is_gene_sets()
        by_experiment = bool(data.experiments.properties) and has_columns

        main: Layout = "matrix"
        if by_experiment:
            main = column("matrix", "experiment-properties", weights=_ABOVE)
        side = column("list", "overview", weights=(2.2, 1))
        if not by_gene:
            return row(main, side, weights=(2.35, 1))
        if not by_experiment:
            return row(main, "gene-properties", side, weights=(1.9, 0.9, 1))

        properties = column("gene-properties", "overview", weights=_ABOVE)
        if self.settings.open_on == "families":
            return row(main, properties, "list", weights=(2.75, 0.95, 1.05))
        return row(main, properties, weights=(2.35, 1))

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
            "module_genes": data.genes.spell(self._chosen_genes()) if self.settings.module else [],
        }
        return {kind: np.array(listed, str) for kind, listed in names.items()}

    def _chosen_genes(self) -> Ints:
        """Return the genes of the module of interest or, without one, all that are shown."""
        if self.settings.module and self.of_interest is not None:
            return self.data.genes.members[self.of_interest]
        return self.shown.genes.used()

    def selected_genes(self) -> list[str]:
        """Genes go by their symbols, so that data with other identifiers knows them."""
        identity = self.data.genes.identity
        return list(dict.fromkeys(map(identity.label, self._chosen_genes().tolist())))

    def receive_genes(self, genes: Sequence[str]) -> int:
        """Show only these genes, in all modules that have any of them."""
        side = self.data.genes
        rows = np.intersect1d(side.identity.match(genes).rows, side.members.used()).astype(int)
        names = tuple(side.plainest_name(row) for row in rows.tolist())
        if names:
            self.update(**_EVERYTHING, filters=[Filter(rule="gene-list", names=names)])
        return len(names)
