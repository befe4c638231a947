"""Figures of a fit. matplotlib is imported when the first is drawn."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from .._named import NamedFit
from .grouping import Grouping

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots:
    """Each method draws on `ax`, or on a new figure, and returns the axes. Related groups are neighbours."""

    def __init__(self, fit: NamedFit) -> None:
        self._fit = fit

    def blocks(
        self,
        ax: "Axes | None" = None,
        *,
        groups: Iterable[Hashable] | None = None,
        relation: str | None = None,
        observed: bool = False,
    ) -> "Axes":
        """How each group links to each, as a heat map.

        Args:
            groups: Those to show, in this order. By default, the largest 500.
            relation: Which one, where the network has several.
            observed: Show the part of the pairs that are linked, with each node in the group of its largest share. The
                model's cells are for pure members, so they omit the links that mixed nodes make.
        """
        grouping = Grouping(self._fit, groups)
        number = self._fit.relation_number(relation)
        _require_matplotlib()
        from .blocks import draw

        return draw(ax, grouping, number, observed)

    def shares(self, ax: "Axes | None" = None, *, groups: Iterable[Hashable] | None = None) -> "Axes":
        """Each node's shares: as a stacked bar, or as a column of a heat map if there are over 12 groups.

        Args:
            groups: Those to show, in this order, with the nodes whose largest share they have.
        """
        grouping = Grouping(self._fit, groups)
        _require_matplotlib()
        from .shares import draw

        return draw(ax, grouping)

    def network(
        self,
        ax: "Axes | None" = None,
        *,
        groups: Iterable[Hashable] | None = None,
        pos: Any = None,
        with_labels: bool | None = None,
    ) -> "Axes":
        """The nodes in their groups' colours, and their links. Over 3,000 nodes with no `pos`, the groups are drawn.

        Args:
            groups: Up to 12 that get a colour, by default the largest. The others are grey.
            pos: A dict from node to (x, y), or an array with a row for each node and the targets' last.
            with_labels: Whether to write the names. By default, only for up to 60.
        """
        grouping = Grouping(self._fit, None)
        coloured = None if groups is None else grouping.numbers_of(groups)
        _require_matplotlib()
        from .network import draw

        return draw(ax, grouping, coloured, pos, with_labels)


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(f"fit.plot needs matplotlib ({error}); install mmsb[plot]") from None
