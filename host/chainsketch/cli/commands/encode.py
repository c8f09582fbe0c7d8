"""chainsketch encode"""

from __future__ import annotations

from typing import Any

import click

from .. import options
from ..output import say


@click.command(short_help="Sketch a file on the host.")
@click.argument("plan_file", metavar="PLAN")
@click.argument("source", metavar="INPUT")
@options.reading()
@options.output("File to save the sketch to, or - for standard output.", required=True)
def encode(plan_file: str, source: str, output: str, **given: Any) -> None:
    """Sketch the file INPUT with the plan PLAN.

    INPUT is a table (text, .xlsx or Parquet), JSON Lines, a .npy array, a CAN log, a packet
    capture or a firmware image, or any text with --pattern. It may be compressed. Use - for
    standard input. By default, a table's columns "key" and "value" are read. Without a value
    column, each row counts 1.

    \b
    Example:
      chainsketch encode plan.json traffic.csv -o a.sketch
      chainsketch encode plan.json log.tsv --key client --value bytes -o a.sketch
      chainsketch encode plan.json ufw.log --pattern 'SRC=(?P<key>[0-9.]+)' -o a.sketch
      chainsketch encode plan.json lan.pcap --key dport --value bytes -o a.sketch
      chainsketch encode plan.json topics.txt --text -o a.sketch
      chainsketch encode plan.json build.hex --image-size 256K -o build.sketch
    """
    from ...errors import counted
    from ...readers import Updates
    from ...views.progress import Bar
    from ..loading import load_plan

    plan = load_plan(plan_file)
    target = options.sketch_target(output, plan_file, source)
    with Bar(f"reading {source}") as bar:
        updates = Updates(plan, source, **options.take_reading(given), progress=bar)
        sketch = updates.sketch()
    sketch.save(target)
    options.say_notes(updates)
    if (bits := updates.address_bits) and plan.key_format == "auto" and plan.bits > bits:
        say(f"keys will be shown in hex; to see addresses, make the plan with --bits {bits}")
    say(f"{'standard output' if output == '-' else output}: {counted(updates.count, 'update')}")
