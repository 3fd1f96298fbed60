"""The `msfn` command: finds each subcommand, and turns errors into messages and exit codes."""

import gc
import os
import signal
import sys
import threading
from importlib import import_module
from typing import Any

import click

from msfn_cli.commands.console import messages_on_stderr
from msfn_cli.errors import InputError, SolverError

COMMANDS = (
    "denoise",
    "info",
    "barcode",
    "distance",
    "span",
    "embed",
    "deform",
    "refine",
    "bounds",
    "series",
    "view",
)


class Commands(click.Group):
    """Imports only the subcommand that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"msfn_cli.commands.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with messages_on_stderr():
                return super().invoke(ctx)
        except InputError as error:
            message, code = str(error), 2
        except SolverError as error:
            message, code = str(error), 1
        except MemoryError:
            message, code = "out of memory; try --jobs 1 or a coarser mesh", 1
        except KeyboardInterrupt:
            message, code = "interrupted", 1
        except BrokenPipeError:  # The reader has gone; click leaves quietly.
            raise
        except OSError as error:
            message, code = str(error), 1
        click.echo(f"msfn: error: {message}", err=True)
        ctx.exit(code)


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="""\b
Examples:
  msfn denoise scan.ply -o clean.ply
  msfn info pyramid.1.node
  msfn denoise pyramid.1.node --tag 2 -l 6,2,0.01 -o out/

\b
Shell completion (zsh and fish likewise):
  eval "$(_MSFN_COMPLETE=bash_source msfn)"
""",
)
@click.version_option(package_name="msfn", prog_name="msfn")
def cli() -> None:
    """Denoise meshes by the simplicial flat norm with scale.

    For a surface or curve T and a scale λ, msfn finds the S that minimises M(T − ∂S) + λ·M(S), proves
    it optimal, and writes the denoised chain T − ∂S and the removed part S.

    Exit codes: 0 done, 2 bad input or usage, 3 written but not proved optimal, 1 anything else.
    """


def main() -> None:
    gc.set_threshold(500_000)  # Imports make many objects and no garbage.
    sys.setswitchinterval(2e-4)  # Solvers need the GIL between kernels, and should not wait 5 ms for it.
    # `make` and job schedulers stop a run with SIGTERM, which should clear up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # Not every terminal has λ.
    try:
        cli(prog_name="msfn")
    except SystemExit as leaving:
        # A HiGHS run that was abandoned cannot be stopped, and would crash an orderly shutdown.
        if any(thread.name == "HiGHS" for thread in threading.enumerate()) and leaving.code:
            os._exit(int(leaving.code))
        gc.freeze()  # A last collection is not worth waiting for.
        raise
