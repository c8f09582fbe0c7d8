"""The shared test vectors, as pytest parameters."""

import json

import pytest

from helpers.support import ROOT


def cases(name):
    return json.loads((ROOT / "shared" / "vectors" / name).read_text())["cases"]


each_vector = pytest.mark.parametrize("case", cases("sketches.json"), ids=lambda c: c["name"])
