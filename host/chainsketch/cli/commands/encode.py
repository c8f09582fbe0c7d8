"""chainsketch encode"""

from __future__ import annotations

from typing import Any

import click

from .. import options
from ..output import check_target, say


@click.command(short_help="Sketch a file on the host.")
@click.argument("plan_file", metavar="PLAN")
@click.argument("source", metavar="INPUT")
@options.reading()
@options.output("Where to save the sketch.", required=True)
def encode(plan_file: str, source: str, output: str, **given: Any) -> None:
    """Sketch INPUT on the host: a table (text, .xlsx or Parquet), a .npy array, a CAN log or a
    firmware image, compressed or not, or - for standard input. A table has a column "key" and,
    unless each row counts 1, a column "value".

    \b
    Example:
      chainsketch encode plan.json traffic.csv -o a.sketch
      chainsketch encode plan.json log.tsv --key client --value bytes -o a.sketch
      chainsketch encode plan.json topics.txt --text -o a.sketch
      chainsketch encode plan.json build.hex --image-size 256K -o build.sketch
    """
    from ...errors import counted
    from ...readers import Updates
    from ...views.progress import Bar
    from ..loading import load_plan

    plan = load_plan(plan_file)
    check_target(output, plan_file, source)
    with Bar(f"reading {source}") as bar:
        updates = Updates(plan, source, **options.take_reading(given), progress=bar)
        sketch = updates.sketch()
    sketch.save(output)
    options.say_notes(updates)
    say(f"{output}: {counted(updates.count, 'update')}")
