"""Reproduces the papers' results with a built Saltus, and writes doc/verification.md."""

import argparse
import json
import math
import random
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from fronts import Fronts

ROOT = Path(__file__).resolve().parents[2]
ETAS = (0.1, 1, 10, 100)
# Brenner and Owens' Tables 1 and 2: a row for each k from 1 to 6, a column for each eta.
WOP_CONDITIONS = ((24.3905, 14.4633, 15.3508, 15.6675), (7.0297, 4.4732, 4.3562, 4.3492),
                  (2.9453, 1.9869, 1.8353, 1.8180), (2.0616, 1.8471, 1.8244, 1.8221),
                  (1.8790, 1.8289, 1.8239, 1.8233), (1.8372, 1.8250, 1.8238, 1.8237))
WOP_RADII = ((16.3927, 5.8987, 1.8941, 0.5999), (17.3113, 5.6756, 1.8016, 0.5699),
             (17.7000, 5.6513, 1.7888, 0.5657), (17.8400, 5.6553, 1.7888, 0.5657),
             (17.8764, 5.6565, 1.7888, 0.5657), (17.8855, 5.6568, 1.7889, 0.5657))
# Larson and Niklasson's Table 1: by their number of triangles, for degrees 1 and up.
INF_SUP = {72: (0.054, 0.116, 0.071, 0.047), 290: (0.022, 0.115, 0.068, 0.044),
           1300: (0.022, 0.115, 0.067, 0.044), 2604: (0.021, 0.116, 0.070), 5366: (0.023, 0.115)}


def square_mesh(n: int) -> str:
    """A Gmsh file: the unit square in 2 n^2 triangles, with shaken nodes and random diagonals."""
    draw = random.Random(n)

    def place(i: int) -> float:
        return (i + (0.3 * (draw.random() - 0.5) if 0 < i < n else 0)) / n

    nodes = [f"{place(i):.6f} {place(j):.6f} 0" for j in range(n + 1) for i in range(n + 1)]
    triangles = []
    for a in (j * (n + 1) + i + 1 for j in range(n) for i in range(n)):
        b, c, d = a + 1, a + n + 2, a + n + 1
        triangles += [(a, b, c), (a, c, d)] if draw.random() < 0.5 else [(a, b, d), (b, c, d)]
    elements = [f"2 0 {a} {b} {c}" for a, b, c in triangles]
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        f"${name}\n{len(lines)}\n" + "".join(f"{i + 1} {line}\n" for i, line in enumerate(lines))
        + f"$End{name}\n" for name, lines in (("Nodes", nodes), ("Elements", elements)))


def table(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """As Markdown."""
    lines = [heading, ["---"] * len(heading), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def error(summary: Any) -> float:
    """The largest error over all times of a run."""
    return float(summary["errors"]["max_over_time"])


class Papers:
    """Runs the examples. A method named after a paper returns its section of the page."""

    def __init__(self, program: Path) -> None:
        self.program = program

    def run(self, command: str, name: str, *settings: str) -> Any:
        """The summary of a command on prm/NAME.prm."""
        with tempfile.TemporaryDirectory() as folder:
            words = [str(self.program), command, str(ROOT / "prm" / f"{name}.prm")]
            for setting in (f"Output/Directory={folder}", "Output/Format=none", *settings):
                words += ["--set", setting]
            subprocess.run(words, check=True, capture_output=True)
            return json.loads(Path(folder, "summary.json").read_text())

    def rates(self, name: str, *settings: str) -> Any:
        return self.run("converge", f"papers/{name}", *settings)["convergence"]["rates"]

    def wop_entries(self, k: int, eta: float) -> tuple[float, float]:
        """Our entries of Brenner and Owens' Tables 1 and 2, for h = 2^-k."""
        found = self.run("analyze", "papers/brenner-owens", f"Mesh/Refinements={k}",
                         f"Discretization/Penalty={eta}")["analysis"]
        return found["wop_condition"] / 4 ** k, found["wop_skew_radius"] / 2 ** k

    def on_random_mesh(self, command: str, n: int, degree: int) -> Any:
        with tempfile.NamedTemporaryFile("w", suffix=".msh") as file:
            file.write(square_mesh(n))
            file.flush()
            return self.run(command, "papers/larson-niklasson", f"Mesh/File={file.name}",
                            f"Discretization/Degree={degree}")

    def inf_sup(self, n: int, degree: int) -> float:
        return float(self.on_random_mesh("analyze", n, degree)["analysis"]["inf_sup"])

    def energy_rate(self, degree: int) -> float:
        coarse, fine = (self.on_random_mesh("run", n, degree)["errors"]["energy"] for n in (12, 48))
        return math.log(coarse / fine, 4)

    def brenner_owens(self) -> str:
        ours = [[self.wop_entries(k, eta) for eta in ETAS] for k in range(1, 7)]
        heading = ["k", *(f"η = {eta}" for eta in ETAS)]
        text = ("## Brenner and Owens\n\n`prm/papers/brenner-owens.prm`: wopnip of degree 1 on "
                "squares of side h = 2^-k, cut into triangles, with the penalty η.\n")
        same = 0
        for column, title, theirs in ((0, "Table 1, h² times the condition number", WOP_CONDITIONS),
                                      (1, "Table 2, h times the skew part's radius", WOP_RADII)):
            cells = [[(f"{found[column]:.4f}", f"{printed:.4f}") for found, printed in zip(*rows)]
                     for rows in zip(ours, theirs)]
            same += sum(a == b for row in cells for a, b in row)
            text += f"\nTheir {title}:\n\n" + table(
                heading, ([k + 1, *(f"{a} ({b})" for a, b in row)] for k, row in enumerate(cells)))
        studies = [self.run("converge", "papers/brenner-owens", f"Discretization/Penalty={eta}")
                   ["convergence"] for eta in ETAS]
        text += (f"\n{same} of the 48 entries agree in every printed digit.\n\nTheir Figures 1 and "
                 "2, the relative errors in the broken H1 seminorm and in L2. They prove the rates "
                 "1 and 2, and see the curves for η ≥ 1 merge.\n\n")
        # The exact solution has the H1 seminorm 1/sqrt(45) and the L2 norm 1/30.
        return text + table(heading, [
            *([k + 1, *(f"{study['levels'][k]['errors']['H1'] * math.sqrt(45):.3e}, "
                        f"{study['levels'][k]['errors']['L2'] * 30:.3e}" for study in studies)]
              for k in range(7)),
            ["rate", *(f"{s['rates']['H1']:.2f}, {s['rates']['L2']:.2f}" for s in studies)]])

    def larson_niklasson(self) -> str:
        rows = []
        for triangles, theirs in INF_SUP.items():
            n = round(math.sqrt(triangles / 2))
            cells = [f"{self.inf_sup(n, p + 1):.3f} ({m:.3f})" for p, m in enumerate(theirs)]
            rows.append([f"{2 * n * n} ({triangles})", *cells, *[""] * (4 - len(cells))])
        degrees = range(1, 5)
        heading = [f"p = {p}" for p in degrees]
        return ("## Larson and Niklasson\n\n`prm/papers/larson-niklasson.prm`: baumann-oden. Their "
                "Table 1, the inf-sup constant. Their meshes are not published; ours are squares "
                "with shaken corners, cut along random diagonals. For p = 1 the constant depends "
                "on how far a mesh is from a checkerboard.\n\n"
                + table(["triangles", *heading], rows)
                + "\nTheir Figure 3, the rate of the energy error, from 288 to 4608 triangles. "
                "Their proof covers p ≥ 2.\n\n"
                + table(heading, [[f"{self.energy_rate(p):.2f} ({p})" for p in degrees]]))

    def space_rates(self, name: str, settings: dict[int, list[str]]) -> str:
        rates = {p: self.rates(name, f"Discretization/Degree={p}", *more)
                 for p, more in settings.items()}
        return table(["degree", "L2 rate", "H1 rate"],
                     ([p, f"{r['L2']:.2f} ({p + 1})", f"{r['H1']:.2f} ({p})"]
                      for p, r in rates.items()))

    def arnold(self) -> str:
        return ("## Arnold\n\n`prm/papers/arnold.prm`: a quasilinear parabolic problem on graded "
                "triangles with hanging faces, beside the proved rates.\n\n"
                + self.space_rates("arnold", {p: [] for p in range(1, 5)}))

    def nedoma(self) -> str:
        least = {p: [f"Discretization/Quadrature degree={max(1, 2 * p - 2)}"] for p in range(1, 5)}
        schemes = [("the file's three steps", 3, []),
                   ("two steps", 2, ["Time/multistep/Alpha=0, -1, 1",
                                     "Time/multistep/Beta=1/16, 6/16, 9/16"]),
                   *((f"bdf {q}", q, ["Time/Scheme=bdf", f"Time/bdf/Order={q}",
                                      "Convergence/Levels=3"]) for q in range(1, 7))]
        return ("## Nedoma\n\n`prm/papers/nedoma-space.prm`: isoparametric triangles on a disc, "
                "with quadrature of degree max(1, 2p - 2), beside the proved rates.\n\n"
                + self.space_rates("nedoma-space", least)
                + "\n`prm/papers/nedoma-time.prm`: A0-stable multistep schemes.\n\n"
                + table(["scheme", "L2 rate"],
                        ([name, f"{self.rates('nedoma-time', *settings)['L2']:.2f} ({order})"]
                         for name, order, settings in schemes)))

    def boman_uniform(self, n: int, *settings: str) -> Any:
        return self.run("run", "papers/boman", f"Mesh/Subdivisions={n}", f"Time/Step={16 / n ** 2}",
                        *settings)

    def boman_savings(self, pulse: float) -> list[list[object]]:
        """Rows of a table, each ending in the uniform meshes' work over the adaptive work."""
        constants = f"Constants=pulse={pulse}"
        uniform = [self.boman_uniform(n, constants) for n in (32, 64, 128, 256)]
        rows: list[list[object]] = []
        for tolerance in (0.1, 0.03, 0.01):
            adaptive = self.run("run", "papers/boman", constants, "Mesh/Subdivisions=8",
                                "Time/Step=1/64", f"Adaptivity/Tolerance={tolerance}")
            nearest = min(uniform, key=lambda s: abs(math.log(error(s) / error(adaptive))))
            work = nearest["solver"]["work"] * (error(nearest) / error(adaptive)) ** 1.5
            rows.append([pulse, tolerance, f"{adaptive['estimate']['total']:.2e}",
                         f"{error(adaptive):.2e}", f"{adaptive['solver']['work']:,.0f}",
                         f"{work:,.0f}", f"{work / adaptive['solver']['work']:.1f}"])
        return rows

    def boman_in_3d(self) -> str:
        runs = {f"{n} across": self.run("run", "papers/boman-3d", f"Mesh/Subdivisions={n}",
                                        f"Time/Step={1 / n ** 2}") for n in (4, 8, 16)}
        for tolerance in (2, 1, 0.5):
            runs[f"tolerance {tolerance}"] = self.run(
                "run", "papers/boman-3d", "Mesh/Subdivisions=2",
                f"Adaptivity/Tolerance={tolerance}")
        return ("\nThe same on tetrahedra, `prm/papers/boman-3d.prm`: on uniform meshes with the "
                "step h²/3, and by the adaptive algorithm.\n\n"
                + table(["mesh", "cells at the end", "error", "estimate", "ratio"],
                        ([name, f"{s['cells']:,}", f"{error(s):.3e}",
                          f"{s['estimate']['total']:.3e}", f"{s['estimate']['effectivity']:.1f}"]
                         for name, s in runs.items())))

    def fichera(self) -> str:
        rows: list[list[object]] = []
        for degree in (1, 2):
            setting = f"Discretization/Degree={degree}"
            cycles = self.run("run", "fichera", setting,
                              "Adaptivity/Max unknowns=300000")["adaptivity"]["cycles"]
            levels = [self.run("run", "fichera", setting, "Adaptivity/Max unknowns=1000000",
                               "Adaptivity/Max cycles=1", f"Mesh/Refinements={level}")
                      ["adaptivity"]["cycles"][0] for level in (2, 3)]
            # Over the last tenfold growth of the unknowns.
            first = next(c for c in cycles if 10 * c["unknowns"] > cycles[-1]["unknowns"])
            for name, a, b, best in (("uniform", levels[0], levels[1], 1 / 3),
                                     ("adaptive", first, cycles[-1], degree / 3)):
                rate = math.log(a["error"] / b["error"], b["unknowns"] / a["unknowns"])
                rows.append([degree, name, f"{b['unknowns']:,}", f"{b['error']:.2e}",
                             f"{rate:.2f} ({best:.2f})"])
        return ("## The Fichera corner\n\n`prm/fichera.prm`: the solution r^(1/2) on tetrahedra, "
                "with sipg. The rate is that of the energy error in the unknowns, over their last "
                "eight- to tenfold growth.\n\n"
                + table(["degree", "meshes", "unknowns", "error", "rate"], rows))

    def boman(self) -> str:
        bounds = {e: self.run("run", "papers/boman", f"Discretization/Obstacle penalty={e}",
                              "Mesh/Subdivisions=512", "Time/Step=1/8192")
                  for e in (0.1, 0.03, 0.01, 0.003)}
        meshes = {n: self.boman_uniform(n) for n in (32, 64, 128, 256)}
        return ("## Boman\n\n`prm/papers/boman.prm`. Theorem 4.1 bounds the penalty's error. On "
                "512 cells with 8192 steps the other errors are small beside it:\n\n"
                + table(["ε", "error", "bound"],
                        ([e, f"{error(s):.3e}", f"{s['obstacle']['penalty_bound']:.3e}"]
                         for e, s in bounds.items()))
                + "\nTheorem 5.1 bounds the whole error, up to constants and logarithms. With "
                "ε = h² and the step 4h²:\n\n"
                + table(["cells", "error", "estimate", "ratio"],
                        ([n, f"{error(s):.3e}", f"{s['estimate']['total']:.3e}",
                          f"{s['estimate']['effectivity']:.1f}"] for n, s in meshes.items()))
                + self.boman_in_3d()
                + "\n### The adaptive algorithm\n\nWork is the unknowns summed over all attempted "
                "steps (`solver.work`). The uniform work is for the same error: that of the "
                "nearest run of the kind above, scaled by the error to the power -3/2.\n\n"
                + table(["pulse", "tolerance", "estimate", "error", "work", "uniform work",
                         "saving"], self.boman_savings(0) + self.boman_savings(0.2)))

    def nafems(self) -> str:
        return "## NAFEMS\n\nBeside the series solutions.\n\n" + table(
            ["file", "temperature at the probe"],
            ([f"`prm/{name}.prm`", f"{self.run('run', name)['solution']['probes'][0]:.6f} ({t})"]
             for name, t in (("nafems-t3", 36.603116), ("nafems-t4", 18.253757))))

    def page(self) -> str:
        return "\n".join([
            "# Verification\n\n`python3 tests/verification/papers.py` writes this page from runs "
            "of the built program. The published or proved value stands in brackets beside ours. "
            "[Methods](methods.md#sources) lists the papers.\n",
            self.brenner_owens(), self.larson_niklasson(), self.arnold(), self.nedoma(),
            self.boman(), self.fichera(), self.nafems(),
            Fronts(self.run).section(table)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "saltus")
    page = Papers(parser.parse_args().program.resolve()).page()
    (ROOT / "doc" / "verification.md").write_text(page)


if __name__ == "__main__":
    main()
