from .arcs import arc_diagram as arc_diagram
from .canvas import save as save
from .maps import conformer_map as conformer_map
from .maps import dot_plot as dot_plot
from .maps import mutation_map as mutation_map
from .profiles import angle_plot as angle_plot
from .profiles import check_plot as check_plot
from .profiles import reliability_plot as reliability_plot
