"""The C decoder of power sums, run on every possible input over tiny fields."""

import shutil
import subprocess
from math import comb

import pytest

from helpers.support import IN_CI, ROOT

pytestmark = pytest.mark.skipif(not IN_CI and not shutil.which("cc"), reason="there is no cc")
CORE = ROOT / "host" / "core"


@pytest.fixture(scope="module")
def count(tmp_path_factory):
    program = tmp_path_factory.mktemp("tiny") / "tiny_fields"
    sources = [CORE / "powersum/sums.c", CORE / "powersum/roots.c"]
    sources.append(ROOT / "tests/core/tiny_fields.c")
    subprocess.run(["cc", "-O1", f"-I{CORE}", *sources, "-o", program], check=True)

    def run(prime, classes, kind, size):
        orders = {u: min(k for k in range(1, prime) if u**k % prime == 1) for u in range(1, prime)}
        unity = next(u for u, order in orders.items() if order == classes)
        arguments = map(str, (prime, classes, unity, kind, size))
        return int(subprocess.check_output([program, *arguments]))

    return run


@pytest.mark.parametrize(
    ("prime", "classes", "sums"), [(3, 2, 3), (7, 2, 7), (7, 3, 6), (11, 10, 5), (31, 10, 3)]
)
def test_every_sparse_signal_is_recovered_and_all_other_sums_are_refused(
    count, prime, classes, sums
):
    signals = sum(comb(prime, k) * (prime - 1) ** k for k in range((sums + 1) // 2))
    assert count(prime, classes, "sums", sums) == signals


@pytest.mark.parametrize(
    ("prime", "classes", "degree"), [(7, 2, 6), (7, 3, 5), (11, 10, 4), (11, 2, 5), (31, 10, 3)]
)
def test_exactly_the_polynomials_with_distinct_roots_are_split(count, prime, classes, degree):
    assert count(prime, classes, "roots", degree) == comb(prime, degree)
