"""The portable kernel for the uniform profile: rows of bit tests, in Reed-Solomon buckets."""

from .portable import PortableKernel


class UniformKernel(PortableKernel):
    def bucket(self, stream: int, at: int, count: int, x: int) -> int:
        """The polynomial whose coefficients are the digits of x, at the number of the trial."""
        trial = stream // 16 - 1
        value, power = 0, 1
        while x:
            value = (value + x % count * power) % count
            power = power * trial % count
            x //= count
        return value
