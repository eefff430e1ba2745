"""Simulated metals whose true S-N behaviour is known. Lives are lg N, and may be infinite."""

import numpy as np
from scipy import special


class Material:
    tensile_strength = 800.0

    def lives(self, stress, rng):
        raise NotImplementedError

    def quantile(self, stress, share):
        return np.array(
            [
                np.sort(self.lives(np.full(200_000, s), np.random.default_rng(0)))[int(200_000 * share)]
                for s in stress
            ]
        )

    def limit(self, base=1e7):
        """The stress at which half survive the base."""
        low, high = 50.0, 800.0
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (middle, high) if self.quantile([middle], 0.5)[0] > np.log10(base) else (low, middle)
        return middle

    def test(self, stress, rng, base=1e7):
        """Columns for `fit_sn`."""
        stress = np.asarray(stress, float)
        lives = self.lives(stress, rng)
        return stress, 10 ** np.minimum(lives, np.log10(base)), lives >= np.log10(base)


class Lognormal(Material):
    def lives(self, stress, rng):
        return 30.5 - 10 * np.log10(stress) + 0.2 * rng.normal(size=len(stress))


class Weibull(Material):
    def lives(self, stress, rng):
        return 30.5 - 10 * np.log10(stress) + np.log10(rng.weibull(1 / (0.2 * np.log(10)), len(stress)))


class Kneed(Material):
    def __init__(self, limit=280.0):
        self.median_limit = limit

    def lives(self, stress, rng):
        own_limit = self.median_limit * 10 ** rng.normal(0, 0.02, len(stress))
        life = 6.2 - 9 * np.log10(stress / self.median_limit) + 0.18 * rng.normal(size=len(stress))
        return np.where(stress > own_limit, life, np.inf)


class Curved(Material):
    """A random fatigue limit."""

    def lives(self, stress, rng):
        excess = stress - 260 * np.exp(rng.normal(0, 0.05, len(stress)))
        life = (22.5 - 2.2 * np.log(np.maximum(excess, 1e-9)) + 0.3 * rng.normal(size=len(stress))) / np.log(
            10
        )
        return np.where(excess > 0, life, np.inf)


class Widening(Material):
    """No limit at all, Weibull lives, and a scatter that doubles towards low stress."""

    def lives(self, stress, rng):
        scale = 0.1 * (480 / stress) ** 1.3
        return (
            7
            - 11 * np.log10(stress / 280)
            + scale * np.log(-np.log(special.ndtr(rng.normal(size=len(stress)))))
        )


def ladder(material, limit, specimens, rng):
    """One specimen a level in even steps, from well above the limit to a little under it."""
    return material.test(limit * rng.uniform(0.97, 1.03) * np.geomspace(1.6, 0.88, specimens), rng)


def levels_and_staircase(material, limit, specimens, rng, on_levels=0.5):
    """A share of the specimens on three levels of finite life, then a staircase with steps of 4 %."""
    shares = np.resize([1.6, 1.4, 1.2], max(round(on_levels * specimens), 2))
    rows = list(zip(*material.test(limit * shares, rng), strict=True))
    stress = limit * rng.uniform(0.98, 1.08)
    while len(rows) < specimens:
        rows.append(tuple(column[0] for column in material.test([stress], rng)))
        stress += limit * (0.04 if rows[-1][2] else -0.04)
    return tuple(np.array(column) for column in zip(*rows, strict=True))


def mostly_staircase(material, limit, specimens, rng):
    return levels_and_staircase(material, limit, specimens, rng, on_levels=0.15)
