"""Local linear regression with a Gaussian kernel, as in Diggle and Verbyla's (1998) smoother."""

from __future__ import annotations

import numpy as np

from ..._util.linalg import Array, tr

_BANDWIDTHS = np.geomspace(0.04, 1, 12)  # as shares of the range
_MOST_TESTED, _CHUNK_FLOATS = 400, 500_000


def smooth(x: Array, y: Array, at: Array, bandwidth: float, usable: Array | None = None) -> Array:
    """Smooth (n, d) points at (m, d) others. The (m, n) ``usable`` says which each may use."""
    out = np.empty(len(at))
    chunks = min(at.size * len(x) // _CHUNK_FLOATS + 1, len(at))
    for part in np.array_split(np.arange(len(at)), chunks):
        offsets = (x - at[part, None]) / bandwidth
        logs = -(offsets**2).sum(-1) / 2
        logs = logs if usable is None else np.where(usable[part], logs, -1e300)
        weights = np.exp(logs - logs.max(1, keepdims=True))[..., None]
        design = np.concatenate([np.ones(weights.shape), offsets], axis=-1)
        weighted = tr(weights * design)
        gram = weighted @ design
        # Where the near points leave a slope undetermined, this makes it zero.
        gram += 1e-8 * gram[:, :1, :1] * np.diag([0, *[1] * x.shape[1]])
        out[part] = np.linalg.solve(gram, (weighted @ y)[..., None])[:, 0, 0]
    return out


def cross_validated(x: Array, y: Array, subject: Array) -> float:
    """The bandwidth that best predicts each subject's points from those of the others."""
    tested = np.random.default_rng(0).permutation(len(y))[:_MOST_TESTED]
    others, widths = subject[tested, None] != subject, _BANDWIDTHS * np.ptp(x)
    errors = [((smooth(x, y, x[tested], h, others) - y[tested]) ** 2).sum() for h in widths]
    return float(widths[np.argmin(errors)])
