"""What `plan` and `info` say about a plan or a sketch, as lines and as JSON."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import PlanError, counted
from ..plan import Plan
from ..planning import sizing
from ..sketch import Sketch
from . import results

if TYPE_CHECKING:
    from ..planning.evaluation import Quality
    from ..planning.tuning import Tuned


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
    most = sizing.window_bytes(plan)
    seconds = 10 * most / baud
    return [
        Fact("plan", settings, {"plan": plan.to_dict()}),
        Fact(
            "rows",
            f"{plan.rows:,} of {plan.width} counters, in {counted(plan.trials, 'trial')}",
            {"rows": plan.rows},
        ),
        Fact(
            "board RAM",
            f"{plan.device_bytes:,} bytes of counters "
            f"({plan.device_bytes / plan.spikes:,.0f} a spike), plus the library",
            {"device_bytes": plan.device_bytes},
        ),
        Fact(
            "a window",
            f"at most {most:,} bytes, which take {seconds:,.2f} seconds at {baud:,} baud",
            {"window_bytes": most, "window_seconds": seconds},
        ),
    ]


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
        table = f"a plain table is smaller: the sample has {distinct:,} keys"
        table += f", and this RAM holds {keys:,}"
    else:
        table = f"a plain table is smaller if there are fewer than {keys:,} distinct keys"
    other = "compact" if plan.profile != "compact" else "exact"
    use = {
        "compact": "for an exactly sparse signal or difference",
        "exact": f"this one needs at most {plan.spikes:,} entries that are not zero; "
        "for the largest among many",
        "paper": "this one is for studying the paper; for real boards",
    }[plan.profile]
    try:
        cost = f" takes {plan.replace(profile=other).device_bytes:,} bytes"
    except PlanError:
        cost = ", with fewer spikes"
    return [
        Fact("table", table, {"table_is_smaller": smaller, "table_keys": keys}),
        Fact("profile", f"{use}, --profile {other}{cost}", {}),
    ]


def of_sample(quality: Quality) -> list[Fact]:
    ratio = f" (error ratio {quality.ratio:.3f})" if quality.best else ""
    fields = {"distinct": quality.distinct, "error": quality.error, "least_error": quality.best}
    return [
        Fact(
            "sample",
            f"{quality.distinct:,} distinct keys; "
            f"measured error {quality.error:.1%} of the signal, "
            f"where the true largest leave {quality.best:.1%}{ratio}; recall {quality.recall:.2f}",
            {"sample": fields | {"recall": quality.recall, "status": quality.result.status}},
        ),
        *(Fact("", line, {}) for line in results.verdict(quality.result)),
    ]


def of_recall(tuned: Tuned) -> Fact:
    text = f"{tuned.recall:.3f} on the sample, as a mean of {tuned.seeds} other seeds"
    fields = {"recall": tuned.recall, "lowest_recall": tuned.lowest, "recall_seeds": tuned.seeds}
    return Fact("recall", f"{text}; the lowest was {tuned.lowest:.2f}", fields)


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
