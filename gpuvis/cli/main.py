"""The `gpuvis` command.

Each command is a module here with `add_arguments(parser, command)` and `run(arguments)`.
"""

import importlib
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence

from gpuvis import __version__
from gpuvis.catalogue import WORKSPACES
from gpuvis.cli.common import Parser, apply_common
from gpuvis.cli.terminal import Progress, Warnings, say
from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import watching
from gpuvis.memory import tune_process

COMMANDS = {
    "open": ("show", "recognise files, or a saved state, and open the right workspace"),
    **{name: ("show", entry.purpose) for name, entry in WORKSPACES.items()},
    "serve": ("serve", "serve the start page from a remote workstation"),
    "simulate": ("simulate", "exact stochastic runs of an SBML model"),
    "reduce": ("reduce", "reduce many landscape runs to one small file, here or on a cluster"),
    "doctor": ("doctor", "report the renderer, the GPU and the back ends, and check each kernel"),
}


def _overview() -> str:
    commands = "".join(f"  {name:<12}{purpose}\n" for name, (_, purpose) in COMMANDS.items())
    return (
        "usage: gpuvis [COMMAND] [PATH...] [options]\n\nGPU-accelerated 3D visual analysis for"
        " systems biology.\nWith no command, the start page opens in your browser. With no PATH, a"
        f" workspace opens its sample.\n\ncommands:\n{commands}\n`gpuvis COMMAND --help` lists a"
        " command's options, and `gpuvis --version` prints the version."
    )


def _run(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if words[:1] in (["-h"], ["--help"], ["--version"]):
        print(f"gpuvis {__version__}" if words[0] == "--version" else _overview())
        return 0

    command = words.pop(0) if words and not words[0].startswith("-") else ""
    if command and command not in COMMANDS:
        hint = f"\nTo open a file: gpuvis open {command}" if os.path.exists(command) else ""
        raise GpuvisError(f"{unknown('command', command, COMMANDS)}{hint}")

    module_name, purpose = COMMANDS.get(command, ("serve", "open the start page"))
    module = importlib.import_module(f"gpuvis.cli.{module_name}")
    description = f"{purpose[0].upper()}{purpose[1:]}."
    parser = Parser(prog=f"gpuvis {command}".strip(), description=description, allow_abbrev=False)
    parser.set_defaults(command=command, words=words)
    module.add_arguments(parser, command)
    arguments = parser.parse_intermixed_args(words)
    apply_common(arguments)
    return module.run(arguments) or 0


def _interrupt(number: int, frame: object) -> None:
    raise KeyboardInterrupt  # so that SIGTERM, too, removes half-written files


def main(words: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, 2 for bad input, 130 if interrupted."""
    log = logging.getLogger("gpuvis")
    warnings = Warnings()
    progress = Progress()
    log.addHandler(warnings)
    if words is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _interrupt)
        tune_process()

    try:
        with watching(progress):
            return _run(list(sys.argv[1:] if words is None else words))
    except GpuvisError as error:
        say(str(error))
        return 2
    except MemoryError:
        say(
            "There is not enough memory for this input. Use a smaller part of it, or a larger"
            " machine."
        )
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    finally:
        progress.clear()
        log.removeHandler(warnings)
