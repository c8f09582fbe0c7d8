"""The powersum profile beside exact: bytes, host speed, and an emulated Pico's update rate."""

from __future__ import annotations

import functools
import os
import statistics
import time
from collections.abc import Iterator

import emulators
from chainsketch import Plan, Sketch
from chainsketch.base.core import KERNELS, Core

from .boards import Pico
from .common import check, duration, is_right, seconds, sketch_of, sparse, table

SIZES = (8, 16, 64, 256, 1024)
PROFILES = ("powersum", "exact")
SIGNALS = 9
UPDATES = 50_000
PICO_KEYS = 320  # of which all but the last 64 only fill the kernel's cache

cpu_seconds = functools.partial(seconds, budget=0.05, clock=time.process_time)


def _plans(bits: int, spikes: int) -> list[Plan]:
    return [Plan(bits, spikes, profile=profile) for profile in PROFILES]


def _decoding_time(plan: Plan) -> float:
    """The median over signals that have as many entries as the plan has spikes."""
    times = []
    for seed in range(SIGNALS):
        signal = sparse(seed, plan.bits, plan.spikes)
        sketch = sketch_of(plan, signal)
        check(is_right(sketch.decode(), signal), f"decoding with {plan}")
        times.append(cpu_seconds(sketch.decode))
    return statistics.median(times)


def _encoding_rate(plan: Plan) -> str:
    update = functools.partial(Sketch(plan).update, *sparse(1, plan.bits, UPDATES), threads=1)
    return f"{UPDATES / cpu_seconds(update) / 1e6:.3g} M"


def _host() -> Iterator[tuple[object, ...]]:
    for bits in 32, 60:
        for spikes in SIZES:
            plans = _plans(bits, spikes)
            sizes = (f"{plan.device_bytes:,}" for plan in plans)
            times = [_decoding_time(plan) for plan in plans]
            decoding = *map(duration, times), f"{times[0] / times[1]:.1f}"
            yield bits, f"{spikes:,}", *sizes, *decoding, *map(_encoding_rate, plans)


def _host_kernels() -> Iterator[tuple[str, ...]]:
    for kernel in KERNELS[1:]:  # the scalar kernel has no power sums of its own
        plan = Plan(32, 64, profile="powersum")
        vars(plan)["_core"] = Core(plan.words, plan.trials, kernel)
        yield f"`{kernel}`", duration(_decoding_time(plan)), _encoding_rate(plan)


def _pico_rates(firmware: str) -> Iterator[tuple[str, ...]]:
    pico = Pico(firmware, {"keys": sparse(1, 32, PICO_KEYS, "equal")})
    for spikes in SIZES:
        plans = _plans(32, spikes)
        rates = [pico.measure("rate", plan, "native", "keys", "array", "batch") for plan in plans]
        yield f"{spikes:,}", *(f"{float(f'{rate:.3g}'):,.0f}" for rate in rates)


def run() -> None:
    sizes, decoding = "Bytes: `powersum` | `exact`", "Decoding: `powersum` | `exact` | Ratio"
    table(f"Bits | Spikes | {sizes} | {decoding} | Updates a second: `powersum` | `exact`", _host())
    table("Host kernel, 32 bits and 64 spikes | Decoding | Updates a second", _host_kernels())
    if firmware := os.environ.get(emulators.PICO_VARIABLE):
        table("Spikes | Updates a second on a Pico: `powersum` | `exact`", _pico_rates(firmware))
    else:
        print(f"\n{emulators.PICO_VARIABLE} names no firmware, so there is no emulated Pico")
