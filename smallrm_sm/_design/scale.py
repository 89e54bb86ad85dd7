"""The scale on which a response is modelled, and the way back to the one it was measured on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from .._util import words
from .._util.linalg import Array

_BASES = {1.0: "natural logarithm", **{np.log(b): f"logarithm to base {b}" for b in (2, 10)}}


@dataclass(frozen=True)
class Scale:
    """The values themselves."""

    name: str = ""  # of what was measured
    shift: float = 0.0  # what was added to it first

    kind: ClassVar[str] = "identity"
    #: What a difference on this scale becomes, if it can be taken back.
    ratio: ClassVar[str] = ""
    link: ClassVar[str] = ""  # its name, where the model applies it to the mean

    @property
    def is_identity(self) -> bool:
        return self.kind == Scale.kind

    @property
    def is_log(self) -> bool:
        return self.kind == Logarithm.kind

    @property
    def shifted(self) -> str:
        return words.shifted(self.name, self.shift)

    def back(self, link: Array) -> Array:
        return link

    def forward(self, values: Array) -> Array:
        return values

    def slope(self, link: Array) -> Array:
        """The size of the derivative of ``back``."""
        return np.ones(link.shape)

    @property
    def log_base(self) -> float:
        """A difference times this is the natural logarithm of its ``ratio``."""
        return 0.0

    def in_words(self) -> str | None:
        """None if the formula's own text says it as well."""
        return None


@dataclass(frozen=True)
class Logarithm(Scale):
    """offset + log(values + shift) / base."""

    base: float = 1.0  # the natural logarithm of the base; negative for minus a logarithm
    offset: float = 0.0

    kind = "logarithm"
    ratio = "ratio"

    def back(self, link: Array) -> Array:
        return np.exp(self.base * (link - self.offset)) - self.shift

    def forward(self, values: Array) -> Array:
        return self.offset + np.log(values + self.shift) / self.base

    def slope(self, link: Array) -> Array:
        return abs(self.base) * np.exp(self.base * (link - self.offset))

    @property
    def log_base(self) -> float:
        return self.base

    def in_words(self) -> str | None:
        is_usual = self.base in _BASES and not self.offset
        return f"the {_BASES[self.base]} of {self.shifted}" if is_usual else None


@dataclass(frozen=True)
class Root(Scale):
    """sqrt(values + shift)."""

    kind = "root"

    def back(self, link: Array) -> Array:
        return np.maximum(link, 0) ** 2 - self.shift

    def forward(self, values: Array) -> Array:
        return np.sqrt(values + self.shift)

    def slope(self, link: Array) -> Array:
        return 2 * np.abs(link)

    def in_words(self) -> str:
        return f"the square root of {self.shifted}"


@dataclass(frozen=True)
class LogMean(Logarithm):
    """The logarithm of the mean, where ``Logarithm`` gives the mean of the logarithms."""

    kind, ratio, link = "log mean", "rate ratio", "log"


@dataclass(frozen=True)
class Logit(Scale):
    kind, ratio, link = "logit", "odds ratio", "logit"

    def back(self, link: Array) -> Array:
        return np.asarray(special.expit(link))

    def forward(self, values: Array) -> Array:
        return np.asarray(special.logit(values))

    def slope(self, link: Array) -> Array:
        return np.asarray(special.expit(link) * special.expit(-link))

    @property
    def log_base(self) -> float:
        return 1.0


SCALES = {scale.kind: scale for scale in (Scale, Logarithm, Root, LogMean, Logit)}
