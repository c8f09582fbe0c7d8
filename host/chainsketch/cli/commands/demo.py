"""chainsketch demo"""

from __future__ import annotations

import click


@click.command(short_help="See it work, with no hardware or files.")
@click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=1,
    metavar="N",
    help="Chooses the streams and the hashes.",
)
def demo(seed: int) -> None:
    """Send generated streams through a simulated board, and show the answers beside the truth.

    \b
    Example:
      chainsketch demo
    """
    from rich.console import Console

    from ..tour import run

    if not run(Console(highlight=False, markup=False), seed):
        raise click.exceptions.Exit(1)
