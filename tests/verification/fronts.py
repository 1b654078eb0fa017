"""The fronts of doc/verification.md, beside their known solutions."""

import math
import random
import tempfile
from collections.abc import Callable, Sequence
from typing import Any

# Runs a command on a file of prm/ with some settings, and returns the summary.
Runner = Callable[..., Any]
# Formats a heading and rows.
Table = Callable[..., str]

# The head at the probes of celia.prm, by conservative finite volumes on 2000 cells.
CELIA_HEADS = (-0.8028029, -1.004623, -1.429273, -2.556786)


def buckley_leverett(x: float, t: float) -> float:
    """Welge's solution: in the fan, the slope of the flux is x / t."""
    def slope(u: float) -> float:
        return u * (1 - u) / (u ** 2 + (1 - u) ** 2 / 2) ** 2

    # The fan falls from 1 to the height of the shock; bisection finds u in it.
    low, high = math.sqrt(1 / 3), 1.0
    if x > slope(low) * t:
        return 0
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if slope(middle) * t > x else (low, middle)
    return low


def skewed_strip(cells: int, triangles: bool) -> str:
    """A Gmsh file: a strip 0.1 long and 2 cells wide, whose inner nodes are sheared by 45 degrees
    to alternating sides, and shaken."""
    draw = random.Random(cells)
    h, rows = 0.1 / cells, 2
    nodes = [f"{h * (i + (j % 2 - 0.5 + 0.3 * (draw.random() - 0.5)) * (0 < i < cells)):.9f} "
             f"{h * j:.9f} 0" for j in range(rows + 1) for i in range(cells + 1)]
    elements = [f"1 2 {tag} {tag} {a} {a + cells + 1}" for j in range(rows) for tag, a in
                ((1, j * (cells + 1) + 1), (2, (j + 1) * (cells + 1)))]
    elements += [f"1 2 3 3 {a} {a + 1}" for i in range(cells)
                 for a in (i + 1, rows * (cells + 1) + i + 1)]
    for a in (j * (cells + 1) + i + 1 for j in range(rows) for i in range(cells)):
        b, c, d = a + 1, a + cells + 2, a + cells + 1
        elements += [f"2 0 {a} {b} {c}",
                     f"2 0 {a} {c} {d}"] if triangles else [f"3 0 {a} {b} {c} {d}"]
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        f"${name}\n{len(lines)}\n" + "".join(f"{i + 1} {line}\n" for i, line in enumerate(lines))
        + f"$End{name}\n" for name, lines in (("Nodes", nodes), ("Elements", elements)))


def mean_rate(errors: Sequence[float]) -> float:
    """From the first of some halvings to the last."""
    return math.log2(errors[0] / errors[-1]) / (len(errors) - 1)


class Fronts:
    def __init__(self, run: Runner) -> None:
        self.run = run

    def neumann_error(self, level: int, shape: str = "intervals") -> float:
        """The root mean square error in kelvins, on 20 times 2^level cells along the bar."""
        cells, step = 20 * 2 ** level, f"Time/Step={600 / 2 ** level}"
        if shape == "intervals":
            summary = self.run("run", "fronts/neumann", f"Mesh/Subdivisions={cells}", step)
        else:
            with tempfile.NamedTemporaryFile("w", suffix=".msh") as file:
                file.write(skewed_strip(cells, shape == "triangles"))
                file.flush()
                summary = self.run("run", "fronts/neumann", "Dimension=2", f"Mesh/File={file.name}",
                                   "Boundary 3/Type=neumann", "Boundary 3/Value=0", step)
        return float(summary["errors"]["L2"] / math.sqrt(summary["measure"]))

    def celia_error(self, level: int) -> float:
        """The largest relative error of the head at the probes."""
        summary = self.run("run", "fronts/celia", f"Mesh/Refinements={level}",
                           f"Time/Step={600 / 2 ** level}")
        return max(abs(found / right - 1)
                   for found, right in zip(summary["solution"]["probes"], CELIA_HEADS))

    def shock_error(self, level: int, *settings: str) -> float:
        """The error in L1, by the midpoint rule."""
        places = [(i + 0.5) / 1999 for i in range(1999)]
        summary = self.run("run", "fronts/buckley-leverett", f"Mesh/Refinements={level}",
                           f"Time/Step={0.005 / 2 ** level}",
                           "Output/Probes=" + ";".join(f"{x:.7f}" for x in places), *settings)
        return float(sum(abs(found - buckley_leverett(x, 0.5))
                         for found, x in zip(summary["solution"]["probes"], places))) / len(places)

    def section(self, table: Table) -> str:
        def rows(first: int, columns: list[list[float]]) -> list[list[object]]:
            return [*([first * 2 ** level, *(f"{error:.2e}" for error in errors)]
                      for level, errors in enumerate(zip(*columns))),
                    ["mean rate", *(f"{mean_rate(errors):.2f}" for errors in columns)]]

        shapes = ("intervals", "quadrilaterals", "triangles")
        melting = [[self.neumann_error(level, shape) for level in range(4)] for shape in shapes]
        stalls = "".join(f"\nOn {shape} the error stalls at the last level.\n"
                         for shape, errors in zip(shapes, melting) if errors[-1] >= errors[-2])
        return ("## Fronts\n\nDefault settings; each row halves the cells and the step. "
                "Front cells are of first order, and the error moves with the place of the front "
                "in its cell."
                "\n\n`prm/fronts/neumann.prm`: Neumann's melting front. The root mean square error "
                "in kelvins, of a range of 25. The 2D cells are sheared by 45 degrees and shaken, "
                "so that the two-point flux is not consistent on them.\n\n"
                + table(["cells along the bar", *shapes], rows(20, melting)) + stalls
                + "\n`prm/fronts/celia.prm`: infiltration into a dry soil. The largest relative "
                "error of the head at four depths, against finite volumes on 2000 cells.\n\n"
                + table(["cells", "error"], rows(50, [[self.celia_error(n) for n in range(4)]]))
                + "\n`prm/fronts/buckley-leverett.prm`: a fan that ends in a shock. The error in "
                "L1, against Welge's solution.\n\n"
                + table(["cells", "error"], rows(50, [[self.shock_error(n) for n in range(4)]])))
