"""chainsketch plan"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ...errors import InputError, PlanError
from .. import options
from ..output import check_target, show

if TYPE_CHECKING:
    from ...boards.header import Header
    from ...plan import Plan
    from ...planning.counter_bits import LargeValues
    from ...planning.evaluation import Signal
    from ...views.facts import Fact

_C_OPTIONS = ("mode", "counter_bits", "frame_bytes")
_MOST_SUGGESTED_RAM = 2**19  # beyond it, a search that was not asked for would take minutes


@click.command(short_help="Create a plan and report what it costs.")
@click.argument("sample_file", metavar="[SAMPLE]", required=False)
@click.option("--bits", type=int, required=True, metavar="N", help="Bits in a key, from 1 to 64.")
@click.option("--spikes", type=int, metavar="N", help="Number of entries to recover (top-k).")
@click.option("--ram", type=options.Bytes(), help="RAM limit for a board's counters, such as 16K.")
@click.option(
    "--rows", type=int, metavar="N", help="Rows of counters. Default: set by the profile."
)
@click.option(
    "--trials",
    type=int,
    metavar="N",
    help="Number of rows that each key is added to. Default: set by the profile.",
)
@click.option(
    "--seed", type=int, default=1, metavar="N", help="Seed of the hash functions. Default: 1."
)
@options.choice(
    "--profile",
    "compact paper exact powersum uniform",
    "The kind of sketch. compact finds the largest entries among many small ones. exact and "
    "powersum recover a signal or difference that has at most --spikes entries; powersum is "
    "smaller and never fails, but its updates slow down as --spikes grows. uniform has a proved "
    "error bound for every signal, but is large. paper is the paper's construction.",
)
@options.choice("--basis", "identity difference haar", "The basis in which the signal is sparse.")
@click.option(
    "--scale",
    type=int,
    default=1,
    metavar="N",
    help="Multiplier that makes values whole numbers, such as 100 for cents. Default: 1.",
)
@options.choice(
    "--key-format",
    "auto decimal hex ipv4 mac",
    "How to show keys. auto shows them as the input wrote them.",
)
@click.option(
    "--constants",
    type=float,
    nargs=4,
    metavar="A T B S",
    help="For the paper profile: its shrink, trials, buckets and spare buckets (docs/paper.md).",
)
@click.option(
    "--sample", metavar="FILE", help="Measure the plan on this input. The same as giving SAMPLE."
)
@click.option("--minus", metavar="FILE", help="Measure on a change: the sample minus this input.")
@click.option(
    "--recall",
    type=options.Real("a share, such as 0.95", 0, 1, min_open=True),
    metavar="SHARE",
    help="Find the smallest plan that recovers this share of the sample's largest entries.",
)
@options.reading()
@options.baud("Link speed used to estimate transfer times.")
@options.choice("--format form", "table json", "How to print the report.")
@options.output(
    "File to save the plan in. A name that ends in .h gives a header for the C library. "
    "Default: only print the report."
)
@click.option(
    "--mode",
    type=click.Choice(["window", "stream"]),
    help="For a C header: keep counters (window), or send each update (stream). Default: window.",
)
@click.option(
    "--counter-bits",
    type=click.Choice([8, 16, 32]),
    help="For a C header: width of the counters. Each gives the same sketch. Default: 32.",
)
@click.option(
    "--frame-bytes",
    type=int,
    metavar="N",
    help="For a C header: size of the largest frame. Default: 250, or more if the plan needs it.",
)
def plan(
    sample_file: str | None,
    sample: str | None,
    minus: str | None,
    recall: float | None,
    baud: int,
    form: str,
    output: str | None,
    **given: Any,
) -> None:
    """Create a plan from --spikes, --ram or a sample, and report its costs and reliability.

    A plan holds the settings that a board and the host must share. SAMPLE is an input file that
    resembles your data: the report then says how well the plan recovers it.

    \b
    Example:
      chainsketch plan --bits 29 --spikes 32 -o plan.json
      chainsketch plan --bits 32 --spikes 16 --profile powersum -o plan.json
      chainsketch plan --bits 12 --spikes 8 --counter-bits 8 -o plan.h
      chainsketch plan --bits 32 --ram 8K --sample traffic.csv -o plan.json
      chainsketch plan --bits 48 --spikes 32 --sample b.csv --minus a.csv --recall 0.95
    """
    import json

    from ...boards.header import Header
    from ...planning import evaluation
    from ...views import facts

    if sample and sample_file:
        raise click.UsageError("Give one sample, not two.")
    sample = sample or sample_file
    if not sample and (minus or recall is not None):
        raise click.UsageError("--recall and --minus need a --sample to measure.")
    if recall is not None and given["rows"] is not None:
        raise click.UsageError("--recall chooses the number of rows: remove --rows.")
    for_c = bool(output and output.lower().endswith(".h"))
    c_options = {name: value for name in _C_OPTIONS if (value := given.pop(name)) is not None}
    if c_options and not for_c:
        flag = next(iter(c_options)).replace("_", "-")
        raise click.UsageError(f"--{flag} is for the C library: add -o plan.h.")
    reading = options.take_reading(given)
    adjustable = given["rows"] is None and given["profile"] in ("compact", "exact")
    made = _make(**given, adjustable=bool(sample) and adjustable)
    if output:
        check_target(output, sample, minus)
    measured: list[Fact] = []
    distinct = None
    if sample:
        made, windows = _read(made, sample, minus, reading)
        signals = [signal for signal, _ in windows]
        signal = evaluation.change(*signals) if minus else signals[0]
        distinct = max(len(keys) for keys, _ in signals)
        if recall is not None or (given["ram"] is not None and adjustable):
            made, measured = _tune(made, signal, recall, given)
        quality = evaluation.quality(evaluation.decoded(made, signal), *signal)
        measured = facts.of_sample(quality) + measured
        if made.profile in ("compact", "paper"):
            costs = [large.cost(made, window) for window, large in windows]
            measured.append(facts.of_counter_bits(made, max(costs, key=lambda cost: cost.traffic)))
    if made.proved:
        reliability = facts.of_guarantee(made)
    else:
        reliability = facts.of_failures(made, *evaluation.failures(made))
    report = [*facts.of_plan(made, baud), reliability, *measured, *facts.advice(made, distinct)]
    header = Header.of(made, **c_options) if for_c else None
    if header:
        report.append(_header_fact(header))
    if output:
        (header or made).save(output)
    show([json.dumps(facts.to_json(report))] if form == "json" else facts.to_lines(report))


def _header_fact(header: Header) -> Fact:
    from ...views.facts import Fact

    text = (
        f"{header.memory_bytes:,} bytes of memory to supply, including "
        f"{header.counter_bytes:,} of counters and {header.frame_bytes:,} for a frame"
    )
    return Fact("C library", text, {"c_memory_bytes": header.memory_bytes})


def _read(
    made: Plan, sample: str, minus: str | None, reading: dict[str, Any]
) -> tuple[Plan, list[tuple[Signal, LargeValues]]]:
    """The plan, showing keys as the sample does, and what each input holds."""
    from ...planning import evaluation
    from ...planning.counter_bits import LargeValues
    from ...readers import Updates
    from ...views.progress import Bar

    windows = []
    for path in filter(None, (sample, minus)):
        with Bar(f"reading {path}") as bar:
            updates = Updates(made, path, **reading, progress=bar)
            large = LargeValues(made)
            windows.append((evaluation.sample_signal(made, large.watch(updates)), large))
        options.say_notes(updates)
        made = updates.plan
    return made, windows


def _tune(
    made: Plan, signal: Signal, recall: float | None, given: dict[str, Any]
) -> tuple[Plan, list[Fact]]:
    """With no recall to reach, a plan that fits the RAM is kept; a better shape is suggested."""
    from ...planning.tuning import USUAL_RECALL, Tuner
    from ...views import facts
    from ...views.progress import Bar

    if recall is not None and not len(signal[0]):
        raise InputError("the sample has only zero values: give one that resembles the real signal")
    ram = given["ram"]
    only_suggesting = recall is None and made.device_bytes <= ram
    if only_suggesting and (ram > _MOST_SUGGESTED_RAM or len(signal[0]) <= made.spikes):
        return made, []
    with Bar("trying shapes") as bar:
        tuner = Tuner(made, signal, given["trials"], bar)
        if given["spikes"] is None:
            tuned = tuner.most_spikes(recall or USUAL_RECALL, ram)
        else:
            tuned = tuner.best_shape(ram) if recall is None else tuner.smallest(recall, ram)
    if only_suggesting:
        return made, [facts.of_suggestion(tuned)] if tuned else []
    if tuned is None:
        raise PlanError(f"no plan of {ram:,} bytes reaches that recall on the sample: raise --ram")
    return tuned.plan, [facts.of_recall(tuned)]


def _make(
    bits: int,
    spikes: int | None,
    ram: int | None,
    rows: int | None,
    constants: Any,
    adjustable: bool,
    **settings: Any,
) -> Plan:
    """An adjustable plan may exceed the RAM, because it will then be fitted to a sample."""
    from ...plan import Plan
    from ...planning import sizing
    from ...profiles import PaperConstants

    settings["constants"] = PaperConstants(*constants) if constants else None
    if spikes is None:
        if ram is None or rows is not None:
            raise click.UsageError("Give --spikes to set the size, or --ram (without --rows).")
        return sizing.largest_plan(bits, ram, **settings)
    made = Plan(bits, spikes, rows=rows, **settings)
    if ram is not None and made.device_bytes > ram and not adjustable:
        fitting = sizing.arguments(sizing.largest_plan(bits, ram, **settings))
        raise PlanError(
            f"{spikes:,} spikes take {made.device_bytes:,} bytes, and --ram is {ram:,}: "
            f"use {fitting}{', or fewer --rows' * (not made.proved)}"
        )
    return made
