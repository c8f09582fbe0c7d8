"""chainsketch plan"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ..errors import PlanError
from . import options
from .output import check_target, say, show

if TYPE_CHECKING:
    from ..plan import Plan

_READING = ("key", "value", "hex_keys", "decimal")


@click.command(short_help="Size a plan, and say what it costs.")
@click.argument("sample_file", metavar="[SAMPLE]", required=False)
@click.option("--bits", type=int, required=True, metavar="N", help="Bits in a key, from 1 to 64.")
@click.option("--spikes", type=int, metavar="N", help="How many entries to recover.")
@click.option("--ram", type=options.Bytes(), help="Most RAM for a board's counters, such as 16K.")
@click.option("--rows", type=int, metavar="N", help="Instead of the profile's own number of rows.")
@click.option(
    "--seed", type=int, default=1, metavar="N", show_default=True, help="Chooses the hashes."
)
@options.choice("--profile", "compact paper exact", "For noisy signals, the paper, or sparse ones.")
@options.choice("--basis", "identity difference haar", "The basis in which the signal is sparse.")
@click.option(
    "--scale", type=int, default=1, metavar="N", help="Units in a value of 1: 100 for cents."
)
@options.choice(
    "--key-format", "auto decimal hex ipv4 mac", "How to show keys; auto is as they came."
)
@click.option(
    "--constants",
    type=float,
    nargs=4,
    metavar="A T B S",
    help="Of the paper profile: see docs/paper.md.",
)
@click.option(
    "--sample", metavar="FILE", help="Measure the error on this input; the same as SAMPLE."
)
@options.reading()
@options.baud("The speed for which to give a window's time.")
@options.choice("--format form", "table json", "How to print the report.")
@options.output("Where to save the plan. Without it, only report.")
def plan(
    sample_file: str | None,
    sample: str | None,
    baud: int,
    form: str,
    output: str | None,
    **given: Any,
) -> None:
    """Size a plan from --spikes or --ram, and say what it costs and how often it fails.

    \b
    Example:
      chainsketch plan --bits 29 --spikes 32 -o plan.json
      chainsketch plan --bits 32 --ram 8K --sample traffic.csv -o plan.json
    """
    import json

    from .. import evaluation
    from ..readers import Updates
    from ..views import facts
    from ..views.progress import Bar

    if sample and sample_file:
        raise click.UsageError("Give one sample, not two.")
    sample = sample or sample_file
    reading = {name: given.pop(name) for name in _READING}
    made = _make(**given)
    if output:
        check_target(output, sample)
    quality = None
    if sample:
        with Bar(f"reading {sample}") as bar:
            updates = Updates(made, sample, **reading, progress=bar)
            quality = evaluation.on_sample(made, updates)
        made = updates.plan
        say(*updates.notes)
    report = [*facts.of_plan(made, baud), facts.of_failures(made, *evaluation.failures(made))]
    report += facts.of_sample(quality) if quality else []
    report += facts.advice(made, quality.distinct if quality else None)
    if output:
        made.save(output)
    show([json.dumps(facts.to_json(report))] if form == "json" else facts.to_lines(report))


def _make(
    bits: int,
    spikes: int | None,
    ram: int | None,
    rows: int | None,
    constants: Any,
    **settings: Any,
) -> Plan:
    from .. import sizing
    from ..plan import Plan
    from ..profiles import PaperConstants

    settings["constants"] = PaperConstants(*constants) if constants else None
    if spikes is None:
        if ram is None or rows is not None:
            raise click.UsageError("Give --spikes, or else --ram without --rows.")
        return sizing.largest_plan(bits, ram, **settings)
    made = Plan(bits, spikes, rows=rows, **settings)
    if ram is not None and made.device_bytes > ram:
        fitting = sizing.arguments(sizing.largest_plan(bits, ram, **settings))
        raise PlanError(
            f"{spikes:,} spikes take {made.device_bytes:,} bytes, which is over {ram:,}: "
            f"use {fitting}, or fewer --rows"
        )
    return made
