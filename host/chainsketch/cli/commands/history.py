"""chainsketch history"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..output import ascii_only, check_target, say, show

if TYPE_CHECKING:
    from ...names import Names


@click.command(short_help="Show the values of some keys in every window.")
@click.argument("files", metavar="RECORDING...", nargs=-1, required=True)
@click.option(
    "--keys", metavar="FILE|LIST", help="Keys to follow: a list such as 5,0x1F, or a file of them."
)
@click.option(
    "--top",
    type=click.IntRange(1),
    metavar="N",
    help="Without --keys, follow the N keys with the largest totals. Default: 5.",
)
@click.option("--every", metavar="LENGTH", help="First sum the windows of each period, such as 1h.")
@click.option("--sum-boards", is_flag=True, help="With --every, sum all boards together too.")
@options.selecting()
@options.reading()
@options.names()
@options.choice("--format form", "table csv json jsonl", "Output format.", default=None)
@click.option("--plot", metavar="FILE", help="Draw the history, as .png, .svg or .pdf.")
def history(
    files: tuple[str, ...],
    keys: str | None,
    top: int | None,
    every: str | None,
    sum_boards: bool,
    names: Names | None,
    form: str | None,
    plot: str | None,
    **given: Any,
) -> None:
    """Show the value and error of each key in every window of a recording.

    It prints a table, unless you give --format or --plot.

    \b
    Example:
      chainsketch history run.db
      chainsketch history run.db --keys 10.0.0.1,10.0.0.7 --every 1h --format csv
      chainsketch history run.db --since today --plot history.png
    """
    from ...analysis.history import DEFAULT_TOP, samples
    from ...display import labels, verdict
    from ...store import history as stored
    from ...views import histories, plots, results
    from .. import keylists
    from ..loading import open_selection

    reading = options.take_reading(given)
    keylists.check_options(keys, reading)
    if keys is not None and top is not None:
        raise click.UsageError("Give --keys or --top, but not both.")
    if sum_boards and every is None:
        raise click.UsageError("--sum-boards needs --every, because boards' windows do not align.")
    seconds = stored.period_seconds(every, sum_boards)
    if plot:
        plots.check(plot)
        check_target(plot, *files)
    with open_selection(files, given) as selected:
        plan = stored.widest_plan(selected)
        if keys is None:
            chosen = stored.largest(selected, top or DEFAULT_TOP)
        else:
            plan, chosen = keylists.read(plan, keys, reading)
        known = names.for_plan(plan) if names else None
        say(*selected.caveats(), *selected.notices(), *(() if known is None else known.notes))
        say(*verdict.of_basis(plan))
        if not len(chosen):
            say("no key stands out in these windows: choose some with --keys")
        texts = [labels.key(plan, key) for key in chosen.tolist()]
        if plot:
            points = stored.points(selected, chosen, seconds, sum_boards)
            traces = plots.to_traces(samples(points, texts), seconds)
            plots.draw_history(plot, ", ".join(files), traces, known)
            if form is None:
                return
        points = stored.points(selected, chosen, seconds, sum_boards)
        if form in (None, "table"):
            shown = [results.safe_name((known or {}).get(k), ascii_only()) for k in chosen.tolist()]
            show(histories.to_table(points, texts, shown, ascii_only()))
        else:
            forms = {"csv": histories.to_csv, "json": histories.to_json}
            show(forms.get(form, histories.to_json_lines)(points, texts, known))
