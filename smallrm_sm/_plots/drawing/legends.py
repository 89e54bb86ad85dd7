"""The sentences that go under a figure in a paper. They travel with the figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TAG = "smallrm_sm_legend"


def attach(ax: Axes, text: str) -> None:
    """An artist that draws nothing holds them, so that clearing the axes clears them too."""
    from matplotlib.artist import Artist

    holder = Artist()
    holder.set(gid=_TAG, label=text, visible=False, in_layout=False)
    ax.add_artist(holder)


def of(figure: Figure) -> str:
    """A figure without such sentences has its titles."""
    found = [str(one.get_label()) for one in figure.findobj(lambda one: one.get_gid() == _TAG)]
    if len(found) > 1:
        return " ".join(f"Plot {number}: {text}" for number, text in enumerate(found, 1))
    titles = [figure.get_suptitle(), *(ax.get_title() for ax in figure.axes)]
    texts = (" ".join(text.replace(r"\$", "$").split()).rstrip(".") for text in titles if text)
    return found[0] if found else " ".join(f"{text}." for text in dict.fromkeys(texts))
