"""What `plan` and `info` say about a plan or a sketch, as lines and as JSON."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from ..display import labels
from ..errors import PlanError, counted
from ..link import frames
from ..plan import Plan
from ..planning import sizing
from ..profiles import powersum
from ..sketch import Sketch
from . import results

if TYPE_CHECKING:
    from ..planning.counter_bits import Cost
    from ..planning.evaluation import Quality
    from ..planning.tuning import Tuned

_BAUD_BITS = 10  # for each byte, with its start and stop bits


class Fact(NamedTuple):
    label: str
    text: str
    fields: dict[str, Any]


def to_lines(facts: list[Fact]) -> list[str]:
    return results.aligned([fact[:2] for fact in facts], "<<")


def to_json(facts: list[Fact]) -> dict[str, Any]:
    return {name: value for fact in facts for name, value in fact.fields.items()}


def of_plan(plan: Plan, baud: int) -> list[Fact]:
    settings = (
        f"{plan.profile} profile, {plan.bits}-bit keys, {plan.spikes:,} spikes, seed {plan.seed}"
    )
    for name, usual in (("basis", "identity"), ("scale", 1), ("key_format", "auto")):
        if getattr(plan, name) != usual:
            settings += f", {name.replace('_', ' ')} {getattr(plan, name)}"
    rows = f"{plan.rows:,} of {plan.width} counters"
    if plan.profile == "powersum":
        rows += f", for {plan.passes[0].independence:,} power sums and a check sum"
    else:
        rows += f", in {counted(plan.trials, 'trial')}"
    costs = _stream_costs if plan.profile == "uniform" else _window_costs
    return [
        Fact("plan", settings, {"plan": plan.to_dict()}),
        Fact("rows", rows, {"rows": plan.rows}),
        *costs(plan, baud),
        *_link_limits(plan),
    ]


def _window_costs(plan: Plan, baud: int) -> list[Fact]:
    most = sizing.window_bytes(plan)
    seconds = _BAUD_BITS * most / baud
    window = f"at most {most:,} bytes, which take {seconds:,.2f} seconds at {baud:,} baud"
    fields = {"window_bytes": most, "window_seconds": seconds}
    if plan.profile == "powersum" and most <= sizing.FRAME_BYTES:
        fields["usual_window_bytes"] = usual = sizing.usual_powersum_bytes(plan)
        window += f"; usually one frame of at most {usual:,} bytes"
    return [
        Fact(
            "board RAM",
            f"{plan.device_bytes:,} bytes of counters "
            f"({plan.device_bytes / plan.spikes:,.0f} a spike), plus the library",
            {"device_bytes": plan.device_bytes},
        ),
        Fact("a window", window, fields),
    ]


def _stream_costs(plan: Plan, baud: int) -> list[Fact]:
    counters, update = plan.rows * plan.width, sizing.update_bytes(plan)
    overhead = sizing.frame_overhead(plan)
    size = Fact(
        "size",
        f"{counters:,} counters, which take {labels.size(8 * counters)} on the host",
        {"counters": counters, "device_bytes": plan.device_bytes},
    )
    wire = f"at most {update:,} bytes on the wire, plus {overhead} for a frame"
    if counters > frames.MAX_WORDS:
        return [size, Fact("an update", wire, {"update_bytes": update})]
    rate = baud / _BAUD_BITS / (update + overhead)
    return [
        size,
        Fact("board RAM", "no counters: a board runs this profile in the stream mode only", {}),
        Fact(
            "an update",
            f"{wire}: about {rate:,.1f} updates a second at {baud:,} baud",
            {"update_bytes": update, "updates_per_second": rate},
        ),
    ]


def _link_limits(plan: Plan) -> list[Fact]:
    words = plan.rows * plan.row_words
    if words > frames.MAX_WORDS:
        text = (
            f"too large for a link, so it works on the host only: it has {words:,} words of "
            f"counters, and a link takes {frames.MAX_WORDS:,}"
        )
        return [Fact("link", text, {"fits_link": False})]
    if sizing.update_bytes(plan) + sizing.frame_overhead(plan) > frames.MAX_FRAME_BYTES:
        text = "one update is larger than a frame, so a board cannot use the stream mode"
        return [Fact("link", text, {"fits_link": True})]
    if plan.profile == "uniform":
        text = f"it fits a link, which takes up to {frames.MAX_WORDS:,} counters"
        return [Fact("link", text, {"fits_link": True})]
    return []


def of_guarantee(plan: Plan) -> Fact:
    """For the profiles that need no measured failure rate."""
    if plan.modulus:
        text = (
            f"every signal of at most {plan.spikes:,} entries, each up to "
            f"{plan.modulus // 2:,} units in magnitude, is recovered exactly"
        )
    else:
        text = (
            "for every signal, the l1 error is at most 4 times that of the best "
            f"{plan.spikes:,} entries, if no row or update is lost"
        )
    return Fact("guarantee", text, {"proved": True})


def of_failures(plan: Plan, failed: int, tried: int) -> Fact:
    signals = f"{tried:,} generated signals of {min(plan.spikes, 2**plan.bits):,} entries"
    if not tried:
        text = "not measured: the plan is too large to try here"
    elif failed:
        text = f"{failed / tried:.2%}: {failed} of {signals} were not recovered"
    else:
        text = f"under {1 - 0.05 ** (1 / tried):.2%} (95% confidence): all {signals} were recovered"
    return Fact("failure rate", text, {"failures": failed, "signals": tried})


def advice(plan: Plan, distinct: int | None) -> list[Fact]:
    keys = sizing.table_keys(plan)
    smaller = plan.device_bytes >= 4 << plan.bits or (distinct is not None and distinct <= keys)
    if plan.device_bytes >= 4 << plan.bits:
        table = f"a plain table of every key is smaller: {4 << plan.bits:,} bytes"
    elif smaller:
        table = f"a plain table is smaller: the sample has {counted(distinct or 0, 'key')}"
        table += f", and a table of this size holds {keys:,}"
    else:
        table = f"a plain table is smaller if there are fewer than {keys:,} distinct keys"
    return [
        Fact("table", table, {"table_is_smaller": smaller, "table_keys": keys}),
        _profile_advice(plan),
        *([_sparsity_advice(plan)] if plan.modulus else []),
    ]


def _profile_advice(plan: Plan) -> Fact:
    if plan.profile == "uniform":
        text = f"if you need no proof, {_alternative(plan, 'compact')}"
    elif plan.profile == "paper":
        text = f"paper is for studying the paper; for real use, {_alternative(plan, 'compact')}"
    elif plan.profile == "compact":
        alternative = _alternative(plan, sizing.sparse_profile(plan))
        text = f"for an exactly sparse signal or difference, {alternative}"
    else:
        return _exact_or_powersum(plan)
    return Fact("profile", text, {})


def _exact_or_powersum(plan: Plan) -> Fact:
    best = sizing.sparse_profile(plan)
    few = f"{sizing.MOST_POWERSUM_SPIKES} spikes"
    if plan.bits > powersum.MAX_BITS:
        text = f"exact suits these keys: powersum takes keys of at most {powersum.MAX_BITS} bits"
    elif best == "exact":
        text = f"exact suits this size: above {few}, powersum is smaller but its updates are slow"
    else:
        text = f"powersum suits this size: up to {few} it is fast enough, and it never fails"
    if plan.bits <= powersum.MAX_BITS:
        text += f"; {_alternative(plan, 'exact' if plan.profile == 'powersum' else 'powersum')}"
    return Fact("profile", text, {"suited_profile": best})


def _sparsity_advice(plan: Plan) -> Fact:
    text = f"this profile needs a signal with at most {plan.spikes:,} non-zero entries"
    return Fact("", f"{text}; for the largest among many, {_alternative(plan, 'compact')}", {})


def _alternative(plan: Plan, profile: str) -> str:
    try:
        return f"--profile {profile} takes {plan.replace(profile=profile).device_bytes:,} bytes"
    except PlanError:
        return f"--profile {profile} needs fewer spikes"


def of_counter_bits(plan: Plan, cost: Cost) -> Fact:
    extras = []
    if cost.early_sends:
        extras.append(f"send all its counters early about {counted(cost.early_sends, 'time')}")
    if cost.large_values:
        extras.append(f"send {counted(cost.large_values, 'large value')} in a frame each")
    if extras:
        why = f"a board would {' and '.join(extras)}, for about {cost.traffic:,.1f} times the bytes"
    else:
        why = f"the largest counter is {cost.peak:,}"
    if cost.suits:
        text = f"16 bits suit this sample and take {plan.device_bytes // 2:,} bytes"
        text += f" (flash --counter-bits 16): {why}"
    else:
        text = f"16 bits do not suit this sample as one window: {why}"
    fields = {
        "suits": cost.suits,
        "early_sends": cost.early_sends,
        "large_values": cost.large_values,
    }
    return Fact("counters", text, {"16_bit_counters": fields})


def of_sample(quality: Quality) -> list[Fact]:
    ratio = f" (error ratio {quality.ratio:.3f})" if quality.best else ""
    fields = {"distinct": quality.distinct, "error": quality.error, "least_error": quality.best}
    return [
        Fact(
            "sample",
            f"{counted(quality.distinct, 'distinct key')}; "
            f"measured error {quality.error:.1%} of the signal, "
            f"where the true largest leave {quality.best:.1%}{ratio}; recall {quality.recall:.2f}",
            {"sample": fields | {"recall": quality.recall, "status": quality.result.status}},
        ),
        *(Fact("", line, {}) for line in results.verdict(quality.result)),
    ]


def of_recall(tuned: Tuned) -> Fact:
    text = f"{tuned.recall:.3f} on the sample, as a mean of {tuned.seeds} other seeds"
    fields = {"recall": tuned.recall, "lowest_recall": tuned.lowest, "recall_seeds": tuned.seeds}
    text += f"; the lowest was {tuned.lowest:.2f}"
    if tuned.overloaded:
        text += (
            "; the plan reaches this recall, but decode still calls the sample overloaded, "
            "because the entries that it lists are too close to the noise to be sure of"
        )
    return Fact("recall", text, fields)


def of_suggestion(tuned: Tuned) -> Fact:
    plan = tuned.plan
    shape = {"spikes": plan.spikes, "rows": plan.rows, "trials": plan.trials}
    options = " ".join(f"--{name} {number}" for name, number in shape.items())
    text = f"for this RAM and sample, {options} has a mean recall of {tuned.recall:.3f}"
    return Fact("best shape", text, {"best_shape": shape | {"recall": tuned.recall}})


def of_sketch(sketch: Sketch) -> list[Fact]:
    used, missing = int(sketch.counters.any(axis=1).sum()), len(sketch.missing)
    state = f"incomplete, with {missing:,} rows missing" if sketch.incomplete else "complete"
    state += ", known only modulo 2^32" * sketch.wrapped
    fields = {"incomplete": sketch.incomplete, "missing_rows": missing, "wrapped": sketch.wrapped}
    return [Fact("sketch", f"{state}; {used:,} rows are not zero", fields)]
