"""`gpuvis WORKSPACE` and `gpuvis open`: arguments, to a workspace, to a shell."""

import argparse
import json
from pathlib import Path
from typing import Any

from gpuvis import catalogue
from gpuvis.cli.common import add_backend, add_limits, size
from gpuvis.cli.options import add_settings, given_settings
from gpuvis.cli.terminal import say
from gpuvis.shells.formats import check_figure_name


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH", help="Files or folders. None: the sample.")
    output = parser.add_argument_group("output", "Without one of these, the workspace opens in the browser.")
    output.add_argument(
        "--save", type=Path, metavar="FILE", help="Write a .png, .svg or .pdf, or a .mp4, .webm or .gif."
    )
    output.add_argument("--panel", metavar="NAME", help="The panel or page to save. Default: the first page.")
    output.add_argument(
        "--size", type=size, metavar="WxH", help="The size of the figure or window. Default: 1600x1000."
    )
    output.add_argument("--density", type=float, metavar="X", help="Device pixels per pixel of --size.")
    output.add_argument("--export", type=Path, metavar="DIR", help="Write result tables as CSV, and meshes as .vtp.")
    output.add_argument("--json", action="store_true", help="Print the results as one JSON object.")
    add_backend(parser)
    add_limits(parser)
    add_settings(parser, catalogue.settings_type(command))


def run(arguments: argparse.Namespace) -> None:
    from gpuvis.shells.results import export, results

    if arguments.save:
        check_figure_name(arguments.save)
    given: dict[str, Any] = given_settings(arguments, catalogue.settings_type(arguments.command))
    workspace = catalogue.workspace_type(arguments.command)(arguments.paths, given)
    if arguments.save:
        from gpuvis.shells.figure import save_figure

        save_figure(workspace, arguments.save, arguments.panel, arguments.size, arguments.density)
    if arguments.export:
        export(workspace, arguments.export)
    if arguments.json:
        print(json.dumps(results(workspace, arguments.size), allow_nan=False))
    for text in workspace.notes:
        say(f"note: {text}")
