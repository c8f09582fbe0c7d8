"""chainsketch decode"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..output import check_target

if TYPE_CHECKING:
    from ...names import Names


@click.command(short_help="Recover the largest entries, or what changed.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@options.selecting()
@click.option(
    "--minus", metavar="FILE", multiple=True, help="Subtract this sketch or recording. Repeatable."
)
@click.option("--minus-board", metavar="ID", help="Subtract this board, over the same time.")
@click.option("--minus-window", metavar="N", help="Subtract these windows of the same boards.")
@click.option(
    "--minus-since", metavar="TIME", help="Subtract the windows from this time until --since."
)
@click.option("--minus-until", metavar="TIME", help="Subtract the windows before this time.")
@click.option(
    "--before-after",
    is_flag=True,
    help="When subtracting, also show each key's value on both sides, and mark it new or gone.",
)
@click.option(
    "--rate",
    is_flag=True,
    help="When subtracting recordings, compare rates per second instead of totals.",
)
@click.option("--per", metavar="LENGTH", help="Like --rate, but per this length, such as 1h.")
@click.option(
    "--against", metavar="IMAGE", help="List the 32-bit words that differ from this firmware image."
)
@options.choice("--method", "default chaining", "Decoder. chaining is the paper's Figure 2 alone.")
@click.option(
    "--all", "unpruned", is_flag=True, help="List every entry found, not only the plan's spikes."
)
@click.option(
    "--keys",
    metavar="FILE|LIST",
    help="Estimate these keys instead: a list such as 5,0x1F, or a file of them.",
)
@options.reading()
@options.names()
@options.choice("--format form", "table csv json", "Output format.")
@click.option("--plot", metavar="FILE", help="Also draw the result, as .png, .svg or .pdf.")
def decode(
    files: tuple[str, ...],
    minus: tuple[str, ...],
    before_after: bool,
    rate: bool,
    per: str | None,
    against: str | None,
    method: str,
    unpruned: bool,
    keys: str | None,
    names: Names | None,
    form: str,
    plot: str | None,
    **given: Any,
) -> None:
    """Recover the largest entries of a sketch or a recording. Several files are added together.

    To see what changed, subtract a file with --minus, or other windows with a --minus- option.
    Any --minus- option that you omit takes the value of its plain counterpart.

    \b
    Example:
      chainsketch decode a.sketch --minus b.sketch --before-after
      chainsketch decode a.sketch --keys 10.0.0.1,10.0.0.7 --format json
      chainsketch decode run.db --since today --minus-since yesterday --rate
      chainsketch decode run.db --board 3fa2 --minus-board 91c0
      chainsketch decode board.sketch --against build.hex
    """
    from .. import decoding, keylists
    from ..loading import check_selection

    reading = options.take_reading(given)
    selection = {name: given[name] for name in options.SELECTORS}
    subtracted = {name: given[f"minus_{name}"] for name in options.SELECTORS}
    subtracting = bool(minus) or any(each is not None for each in subtracted.values())
    if (before_after or rate or per) and not subtracting:
        raise click.UsageError(
            "--before-after, --rate and --per need --minus, or an option such as --minus-since."
        )
    check_selection(selection, *files)
    if against is not None:
        area = {name: reading.pop(name) for name in ("image_start", "image_size")}
        others = subtracting, keys, names, plot, method != "default", *reading.values()
        if any(others) or len(files) > 1:
            raise click.UsageError(
                "--against takes one FILE, and only options that select a window, "
                "--image-start, --image-size and --format."
            )
        decoding.show_image_diff(files[0], selection, against, area, form)
        return
    keylists.check_options(keys, reading)
    if keys is not None and (unpruned or plot or method != "default"):
        raise click.UsageError("--keys cannot be used with --all, --method or --plot.")
    check_selection({f"minus-{name}": each for name, each in subtracted.items()}, *minus or files)
    if plot:
        from ...views import plots

        plots.check(plot)
        check_target(plot, *files, *minus)
    query = decoding.Query(files, selection, keys, reading, method, not unpruned, names, form, plot)
    if subtracting:
        unit = per or ("1s" if rate else None)
        decoding.show_change(query, minus, subtracted, before_after, unit)
    else:
        decoding.show_entries(query)
