"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

from __future__ import annotations

import io
import os
import sys
from typing import NoReturn

import click

from .. import __version__
from ..errors import Error, reason
from .commands.decode import decode
from .commands.demo import demo
from .commands.encode import encode
from .commands.flash import flash
from .commands.history import history
from .commands.info import info
from .commands.listen import listen
from .commands.merge import merge
from .commands.plan import plan
from .commands.report import report
from .commands.rollup import rollup
from .commands.simulate import simulate
from .commands.status import status
from .commands.uninstall import uninstall
from .output import say


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    "chainsketch",
    _InOrder,
    commands=[
        demo,
        plan,
        encode,
        simulate,
        flash,
        listen,
        decode,
        history,
        report,
        merge,
        rollup,
        info,
        status,
        uninstall,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__)
def commands() -> None:
    """Count a stream on a MicroPython board, and recover its largest keys or what changed.

    \b
    Example:
      chainsketch plan --bits 29 --spikes 32 -o plan.json
      chainsketch flash plan.json
      chainsketch listen -o run.db
    """


def main() -> NoReturn:
    """Run a command. Any error that a user can cause is reported as one line on stderr."""
    # NumPy would start a thread for each core. We give them no work, and `ulimit -v` counts them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = commands.main(prog_name="chainsketch", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        sys.exit(0)
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f" See `{context.command_path} --help`." if context else ""
        _fail(" ".join(error.format_message().split()) + hint, 2)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(130)
    except Error as error:
        _fail(str(error))
    except MemoryError:
        _fail("out of memory: use a smaller plan")
    except OSError as error:  # most likely stdout, which must not be flushed again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        _fail(f"{error.filename or 'cannot continue'}: {reason(error)}")
    sys.exit(status if isinstance(status, int) else 0)


def _fail(message: str, status: int = 1) -> NoReturn:
    say(f"chainsketch: error: {message}")
    sys.exit(status)
