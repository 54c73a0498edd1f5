"""Pictures. Each function draws on the caller's axes or on a figure of its own, and needs no display."""

from typing import TYPE_CHECKING

from rnagpb._lazy import lazy_exports

if TYPE_CHECKING:
    from rnagpb.plot.arcs import arc_diagram
    from rnagpb.plot.canvas import save
    from rnagpb.plot.maps import conformer_map, dot_plot, mutation_map
    from rnagpb.plot.profiles import angle_plot, check_plot, reliability_plot

__all__ = [
    "angle_plot",
    "arc_diagram",
    "check_plot",
    "conformer_map",
    "dot_plot",
    "mutation_map",
    "reliability_plot",
    "save",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "arcs": ["arc_diagram"],
        "canvas": ["save"],
        "maps": ["conformer_map", "dot_plot", "mutation_map"],
        "profiles": ["angle_plot", "check_plot", "reliability_plot"],
    },
)
