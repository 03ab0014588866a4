"""Random numbers that are the same on every machine.

The generator is SFC64. Nothing here calls the C library's log or cos, whose last bit depends on the CPU.
"""

import hashlib
import math
from functools import lru_cache

import numpy as np
from numba.extending import overload_method, register_jitable

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.structs import Floats, Indices, Struct, StructType

_LN_2 = 0.6931471805599453
_MANTISSA_BITS = 52
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


class Rng(Struct):
    """A run's stream of random numbers, which a plug-in gets as `rng`.

    `random`, `integers` and `normal` give the same numbers in compiled code and in plain Python.

    Examples
    --------
    >>> rng, twin = Rng().reseed(b"example", 1), Rng().reseed(b"example", 1)
    >>> rng.random() == twin.random()
    True
    """

    changing = ("a", "b", "c", "counter")

    a: np.uint64
    b: np.uint64
    c: np.uint64
    counter: np.uint64

    def reseed(self, stream: bytes, seed: int) -> "Rng":
        """Start the stream anew. A sweep does this for each cell; do it yourself only to try a plug-in.

        Parameters
        ----------
        stream : bytes
            A name that sets this stream apart from others with the same seed.
        seed : int
            A number from 0 to 2**64 - 1.

        Returns
        -------
        Rng
            This generator.

        Examples
        --------
        >>> rng = Rng().reseed(b"example", 1)
        """
        self._words.data.cast("B")[:] = hashlib.sha256(stream + seed.to_bytes(8, "little")).digest()
        return self

    def random(self) -> float:
        """Draw a uniform number.

        Returns
        -------
        float
            At least 0, and below 1.

        Examples
        --------
        >>> 0 <= Rng().reseed(b"example", 1).random() < 1
        True
        """
        return float(_uniform_entry(self))

    def integers(self, stop: int) -> int:
        """Draw a uniform whole number.

        Parameters
        ----------
        stop : int
            The number of possible values.

        Returns
        -------
        int
            At least 0, and below `stop`.

        Examples
        --------
        >>> Rng().reseed(b"example", 1).integers(6) in range(6)
        True
        """
        return int(self.random() * stop)

    def normal(self) -> float:
        """Draw from the normal distribution with mean 0 and standard deviation 1.

        Returns
        -------
        float

        Examples
        --------
        >>> abs(Rng().reseed(b"example", 1).normal()) < 6
        True
        """
        return float(_normal_entry(self))


@register_jitable(inline="always")
def _next_state(b: np.uint64, c: np.uint64, result: np.uint64) -> tuple[np.uint64, np.uint64, np.uint64]:
    return (
        b ^ (b >> np.uint64(11)),
        c + (c << np.uint64(3)),
        ((c << np.uint64(24)) | (c >> np.uint64(40))) + result,
    )


@inlined
def next_bits(rng: Rng) -> np.uint64:
    result = rng.a + rng.b + rng.counter
    rng.counter += np.uint64(1)
    rng.a, rng.b, rng.c = _next_state(rng.b, rng.c, result)
    return result


@inlined
def fill_bits(rng: Rng, words: Indices) -> None:
    """Fill each word with the low half of `next_bits`. The state stays in registers meanwhile."""
    a, b, c, counter = rng.a, rng.b, rng.c, rng.counter
    for i in range(len(words)):
        result = a + b + counter
        a, b, c = _next_state(b, c, result)
        words[i], counter = result, counter + np.uint64(1)
    rng.a, rng.b, rng.c, rng.counter = a, b, c, counter


@inlined
def uniform(rng: Rng) -> float:
    return int(np.int64(next_bits(rng) >> np.uint64(11))) * 2.0**-53


@inlined
def below(rng: Rng, stop: int) -> int:
    return int(uniform(rng) * stop)


@inlined
def log(x: float) -> float:
    """Return the natural logarithm of a positive normal number, to a relative 1e-14."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    y = z * z
    y2 = y * y
    y4 = y2 * y2
    low = (1 + y * (1 / 3)) + y2 * (1 / 5 + y * (1 / 7))
    high = (1 / 9 + y * (1 / 11)) + y2 * (1 / 13 + y * (1 / 15)) + y4 * (1 / 17)
    return float(exponent * _LN_2 + 2 * z * (low + y4 * high))


@kernel
def exp(x: float) -> float:
    """Return e to the power of x, for x within +-700, to a relative 1e-13."""
    exponent = math.floor(x / _LN_2 + 0.5)
    rest, total = x - exponent * _LN_2, 1.0
    for k in range(14, 0, -1):
        total = 1 + total * rest / k
    return float(total * np.int64((exponent + 1023) << _MANTISSA_BITS).view(np.float64))


@kernel
def normal_excess(rng: Rng, start: float) -> float:
    """Draw Z - start, for a standard normal Z given that Z >= start >= 0, by Robert's rejection method."""
    rate = (start + math.sqrt(start * start + 4)) / 2
    while True:
        excess = -log(1 - uniform(rng)) / rate
        miss = start + excess - rate
        if -2 * log(1 - uniform(rng)) >= miss * miss:
            return excess


@kernel
def normal(rng: Rng) -> float:
    size = normal_excess(rng, 0.0)
    return size if below(rng, 2) else -size


@lru_cache(maxsize=256)
def binomial_table(trials: int, chance: float) -> tuple[int, Floats]:
    """Return the least count that a binomial draw can reach, and cumulative probabilities from there on."""
    if chance >= 1:
        return trials, np.ones(1)
    mode, odds = min(trials, int((trials + 1) * chance)), chance / (1 - chance)
    rising, falling = [1.0], [1.0]
    while (k := mode - len(rising) + 1) > 0 and rising[-1] > 1e-20:
        rising.append(rising[-1] * k / ((trials - k + 1) * odds))
    while (k := mode + len(falling) - 1) < trials and falling[-1] > 1e-20:
        falling.append(falling[-1] * (trials - k) * odds / (k + 1))
    cumulative = np.cumsum(rising[:0:-1] + falling)
    return mode - len(rising) + 1, cumulative / cumulative[-1]


@inlined
def draw_index(rng: Rng, cumulative: Floats) -> int:
    """Draw an index by cumulative probabilities. Counting, unlike searching, has no branch to mispredict."""
    chance, index = uniform(rng), 0
    for i in range(len(cumulative)):
        index += cumulative[i] <= chance
    return index


@entry
def _uniform_entry(rng: Rng) -> float:
    return uniform(rng)


@entry
def _normal_entry(rng: Rng) -> float:
    return normal(rng)


overload_method(StructType, "random")(lambda rng: lambda rng: uniform(rng))
overload_method(StructType, "integers")(lambda rng, stop: lambda rng, stop: below(rng, stop))
overload_method(StructType, "normal")(lambda rng: lambda rng: normal(rng))
