"""The stand-ins' names and arguments, against the C source of MicroPython's ESP32 and RP2 ports."""

import ast
import re

import pytest

from helpers.support import IN_CI, ROOT
from native import MICROPYTHON

pytestmark = pytest.mark.skipif(
    not IN_CI and not MICROPYTHON.exists(), reason="tools/cores has not fetched the source"
)
STANDINS = ROOT / "device" / "programs" / "standins"
NEWER = {"Timer.init": {"hard"}}  # than Debian's source


def source(name):
    paths = [MICROPYTHON / folder / name for folder in ("extmod", "ports/esp32", "ports/rp2")]
    return "".join(path.read_text() for path in paths if path.exists())


def standin(module, name):
    node = ast.parse((STANDINS / f"{module}.py").read_text())
    for part in name.split("."):
        node = next(each for each in node.body if getattr(each, "name", None) == part)
    return node


def public_names(node):
    assigned = [t for each in node.body if isinstance(each, ast.Assign) for t in each.targets]
    names = [each.id for t in assigned for each in ast.walk(t) if isinstance(each, ast.Name)]
    names += [each.name for each in node.body if isinstance(each, ast.FunctionDef)]
    return {name for name in names if not name.startswith("_")}


@pytest.mark.parametrize(
    ("module", "method", "file", "keyword"),
    [
        ("machine", "ADC.init", "machine_adc.c", "atten"),
        ("machine", "Timer.init", "machine_timer.c", "period"),
        ("machine", "WDT.__init__", "machine_wdt.c", "timeout"),
        ("pins", "Pin.init", "machine_pin.c", "pull"),
        ("pins", "Pin.irq", "machine_pin.c", "trigger"),
        ("uart", "UART.init", "machine_uart.c", "baudrate"),
        ("rp2", "Flash.__init__", "rp2_flash.c", "start"),
        ("bluetooth", "_Radio.gap_advertise", "modbluetooth.c", "interval_us"),
    ],
)
def test_a_method_takes_the_ports_arguments_and_no_others(module, method, file, keyword):
    """`keyword` picks out the method's tables of arguments in the C file."""
    tables = re.findall(r"mp_arg_t allowed_args\[\] = \{(.*?)\};", source(file), re.S)
    tables = [re.findall(r"MP_QSTR_(\w+),(.*)", t) for t in tables if f"QSTR_{keyword}," in t]
    arguments = standin(module, method).args
    by_position = [each.arg for each in arguments.args[1:]]
    assert by_position in [[name for name, kind in t if "KW_ONLY" not in kind] for t in tables]
    real = {name for table in tables for name, _ in table} | NEWER.get(method, set())
    assert {*by_position, *(each.arg for each in arguments.kwonlyargs)} == real


@pytest.mark.parametrize(
    ("module", "name", "left_out"),
    [
        ("machine", "ADC", r"block"),
        ("machine", "RTC", r""),
        ("machine", "Timer", r""),
        ("pins", "Pin", r"ALT_\w+|board|cpu|trigger"),
        ("uart", "UART", r"readchar|writechar"),
    ],
)
def test_a_class_has_the_ports_methods_and_constants(module, name, left_out):
    real = set(
        re.findall(r"\{ MP_ROM_QSTR\(MP_QSTR_([^_]\w*)\)", source(f"machine_{name.lower()}.c"))
    )
    expected = {each for each in real if not re.fullmatch(left_out, each)}
    assert public_names(standin(module, name)) - {"fire", "ioctl"} == expected
