import ipaddress

import numpy as np
import pandas
import pytest

from chainsketch import InputError, InputWarning, Plan, Sketch
from helpers.support import sketch_of

PLAN = Plan(48, 8)
MAC, NUMBER = "c4:7c:8d:6a:00:00", 0xC47C8D6A0000  # numpy drops trailing zeros from bytes
RAW = NUMBER.to_bytes(6, "big")


@pytest.mark.parametrize(
    "keys",
    [
        MAC,
        "C4-7C-8D-6A-00-00",
        "c47c.8d6a.0000",
        RAW,
        [RAW],
        (bytearray(RAW),),
        [memoryview(RAW)],
        {MAC},
        np.array(MAC),
        np.array([MAC]),
        np.array([RAW]),
        pandas.Series([MAC]),
        pandas.Series([RAW]),
        pandas.Series([MAC], dtype="category"),
    ],
    ids=lambda form: type(form).__name__,
)
def test_every_form_of_an_address_is_the_same_key(keys):
    sketch = sketch_of(PLAN, NUMBER, 1457)
    assert sketch_of(PLAN, keys, 1457) == sketch
    assert sketch.estimate(keys)[0].tolist() == [1457]
    assert sketch.decode().signal(keys).tolist() == [1457]


def test_addresses_mix_with_numbers():
    keys = [2**64 - 1, "10.0.0.1", b"\1\0", ipaddress.IPv4Address("0.0.0.9"), 7]
    found = sketch_of(Plan(64, 8), iter(keys), [5, 4, 3, 2, 1]).decode().to_dict()
    assert found == {2**64 - 1: 5, 0x0A000001: 4, 256: 3, 9: 2, 7: 1}
    assert sketch_of(PLAN, {MAC: 3}) == sketch_of(PLAN, RAW, [1, 2])


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("1457", r"int\(text\)"),
        ("c47c8d6a0000", r"int\(text, 16\)"),
        ("c4:7c:8d:6a:00", "write it like"),
        ("c4:7c-8d:6a:00:00", "write it like"),
        (MAC + "\n", "write it like"),
        ("10.0.0.256", "write it like"),
        ("010.0.0.1", "write it like"),
        ("10.0.0.1:80", "write it like"),
        (b"", "1 to 8"),
        (bytes(9), "1 to 8"),
        (b"\1" * 7, "needs 49 bits"),
    ],
)
def test_a_bad_address_is_refused_without_advice_to_hash_it(key, advice):
    sketch = Sketch(PLAN)
    with pytest.raises(InputError, match=advice) as refusal:
        sketch.update([1, key])
    assert "chainsketch.key" not in str(refusal.value) and sketch == Sketch(PLAN)


def test_other_text_is_refused_with_the_condition_for_hashing_it():
    with pytest.raises(InputError, match="if this sketch is made from text keys"):
        Sketch(PLAN).estimate("kitchen")
    with pytest.raises(InputError, match=f"key {MAC} is out of range for a 32-bit plan"):
        Sketch(Plan(32, 8)).estimate(MAC)
    with pytest.raises(InputError, match="values must be numbers"):
        Sketch(PLAN).update(1, "10.0.0.1")


def test_a_bytearray_stays_an_array_of_keys_and_warns_if_it_could_be_an_address():
    assert sketch_of(PLAN, bytearray([1, 2])) == sketch_of(PLAN, [1, 2])
    with pytest.warns(InputWarning, match="one key for each byte"):
        assert sketch_of(PLAN, bytearray(RAW)) == sketch_of(PLAN, list(RAW))
