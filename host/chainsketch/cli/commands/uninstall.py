"""chainsketch uninstall"""

from __future__ import annotations

import click

from ...errors import counted
from .. import boards, options
from ..output import say, show


@click.command(short_help="Remove the library and the plan from a board.")
@boards.choosing("Uninstall from")
@options.baud()
def uninstall(named: tuple[str, ...], every: bool, baud: int) -> None:
    """Remove chainsketch's files from a board: the library of any release, the plan, and the
    example that `flash` installs as main.py. Your own files stay, including your main.py.

    \b
    Example:
      chainsketch uninstall --port /dev/ttyACM0
    """
    from ...boards import maintenance

    def remove(device: str) -> None:
        done = maintenance.uninstall(device, baud=baud)
        count = len(done.removed)
        show(
            [
                f"{device}: "
                + (f"removed {counted(count, 'file')}" if count else "nothing to remove")
            ]
        )
        if done.kept:
            say(f"your own files were kept, including {', '.join(done.kept)}")

    boards.for_each(named, every, remove)
