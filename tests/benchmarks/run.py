"""Times Saltus beside its peers on this machine, and prints ratios of medians as Markdown.

The peers come from Debian: libdeal.ii-doc (step-59), python3-dolfinx, and gmsh for the meshes.
"""

import argparse
import itertools
import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
STEP_59 = Path("/usr/share/doc/libdeal.ii-doc/examples/step-59")
# For each problem, the fastest of the solvers in dolfinx_peer.py; --try-solvers times them all.
PEER_SOLVERS = {"triangles": "boomeramg-sparse", "tetrahedra": "icc",
                "parabolic": "boomeramg-sparse", "parabolic-3d": "ilu",
                "reaction": "boomeramg-sparse"}
ALL_PEER_SOLVERS = ["boomeramg", "boomeramg-sparse", "gamg", "icc", "ilu", "cholesky", "lu"]
# The problem, our figures, what they are compared with, and the ratio.
Row = tuple[str, str, str, str]
Figures = dict[str, Any]


def output_of(*command: object) -> str:
    """What the command prints. Its other messages are shown only if it fails."""
    words = [str(word) for word in command]
    run = subprocess.run(words, check=False, text=True, capture_output=True)
    if run.returncode != 0:
        sys.exit(f"{' '.join(words)} failed:\n{run.stdout[-2000:]}{run.stderr}")
    return run.stdout


def with_wide_vectors(source: str) -> str:
    """Names the wide type wherever step-59 takes the library's."""
    for old, new in [
            (r"TensorProductMatrixSymmetricSum<dim,\s+VectorizedArray<number>,",
             "WideTensorInverse<dim, number,"),
            (r"VectorizedArray<", "Wide<"),
            (r"\bMatrixFree<dim, (\w+)>", r"MatrixFree<dim, \1, Wide<\1>>"),
            (r"Evaluation<dim, fe_degree>", "Evaluation<dim, fe_degree, fe_degree + 1, 1, double>"),
            (r"(fe_degree \+ 1, 1, (\w+))>", r"\1, Wide<\2>>")]:
        source = re.sub(old, new, source)
    return f'#include "{HERE / "step59_wide.h"}"\n{source}'


class Bench:
    """Runs and times Saltus and its peers, in the build's folder benchmark-runs."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        self.build: Path = arguments.build.resolve()
        self.work = self.build / "benchmark-runs"
        self.work.mkdir(exist_ok=True)

    def median(self, measure: Callable[[], Figures], repeats: int) -> Figures:
        runs = [measure() for _ in range(repeats)]
        return runs[0] | {"seconds": statistics.median(run["seconds"] for run in runs)}

    def saltus(self, name: str, *settings: str, ranks: int = 1, repeats: int = 0) -> Figures:
        """The summary of a run, with the time of the whole process."""
        def measure() -> Figures:
            command = ["mpirun", "--oversubscribe", "-n", str(ranks)] if ranks > 1 else []
            command += [str(self.build / "saltus"), str(HERE / f"{name}.prm")]
            for setting in (f"Output/Directory={self.work}", *settings):
                command += ["--set", setting]
            start = time.perf_counter()
            output_of(*command)
            seconds = time.perf_counter() - start
            summary: Figures = json.loads((self.work / "summary.json").read_text())
            return summary | {"seconds": seconds}
        return self.median(measure, repeats or self.arguments.repeats)

    def peer(self, name: str, measure: Callable[[], Figures]) -> Figures:
        """A peer's figures, which are kept, as they take long."""
        file = self.work / f"peer-{name}.json"
        if not (self.arguments.keep_peers and file.exists()):
            file.write_text(json.dumps(self.median(measure, self.arguments.peer_repeats)))
        figures: Figures = json.loads(file.read_text())
        return figures

    def dolfinx(self, name: str, problem: object) -> Figures:
        def with_solver(solver: str) -> Figures:
            return self.peer(f"{name}-{solver}", lambda: dict(json.loads(output_of(
                "/usr/bin/python3", HERE / "dolfinx_peer.py", problem, solver).splitlines()[-1]),
                solver=solver))
        solvers = ALL_PEER_SOLVERS if self.arguments.try_solvers else [PEER_SOLVERS[name]]
        return min(map(with_solver, solvers), key=lambda figures: float(figures["seconds"]))

    def step_59(self, wide: bool) -> Figures:
        """The tutorial with degree 3, ten digits, and only its finest mesh."""
        source = (STEP_59 / "step-59.cc").read_text()
        for old, new in [("degree_finite_element = 8", "degree_finite_element = 3"),
                         ("1e-12 * system_rhs", "1e-10 * system_rhs"),
                         ("cycle < 9 - dim", "cycle < 1"), ("(6 - 2 * dim)", "(5)")]:
            if old not in source:
                sys.exit(f"This step-59 has no '{old}' to replace.")
            source = source.replace(old, new)
        folder = self.work / ("step-59-wide" if wide else "step-59")
        if not (folder / "step-59").exists():
            folder.mkdir(exist_ok=True)
            (folder / "step-59.cc").write_text(with_wide_vectors(source) if wide else source)
            (folder / "CMakeLists.txt").write_text(
                (STEP_59 / "CMakeLists.txt").read_text()
                + "target_compile_options(${TARGET} PRIVATE -march=native)\n" * wide)
            output_of("cmake", "-S", folder, "-B", folder, "-DCMAKE_BUILD_TYPE=Release")
            output_of("cmake", "--build", folder)
        text = output_of(folder / "step-59")
        setup, solve, error = (float(re.findall(label + r"\s+(\S+)", text)[0]) for label in (
            "Total setup time", r"Time solve \(\d+ iterations\)", "L2 error:"))
        return {"seconds": setup + solve, "result": error}

    def mesh(self, dimension: int) -> Path:
        """An unstructured unit square or cube with about 2 million unknowns of degree 2."""
        file = self.work / f"simplices-{dimension}.msh"
        if not file.exists():
            shape, size = [("Rectangle(1) = {0, 0, 0, 1, 1}; Physical Surface(1) = {1};", 0.0026),
                           ("Box(1) = {0, 0, 0, 1, 1, 1}; Physical Volume(1) = {1};", 0.028)
                           ][dimension - 2]
            geometry = file.with_suffix(".geo")
            geometry.write_text(f'SetFactory("OpenCASCADE");\n{shape}\n')
            output_of("gmsh", f"-{dimension}", geometry, "-clmin", size, "-clmax", size,
                      "-format", "msh22", "-o", file)
        return file


def against(problem: str, ours: Figures, peer: Figures, peer_name: str) -> Row:
    """A row of Saltus's figures beside a peer's, with the peer's time over ours."""
    unknowns = peer.get("unknowns", ours["unknowns"])
    ratio = peer["seconds"] / ours["seconds"]
    kind, result = (("error", ours["errors"]["L2"]) if "errors" in ours
                    else ("integral", ours["integrals"]["square"]) if "fields" in ours
                    else ("integral", ours["solution"]["integral"]))
    peer_name += f" ({peer['solver']})" if "solver" in peer else ""
    return (problem, f"{ours['seconds']:.2f} s, {ours['unknowns']:,} unknowns, {kind} {result:.4g}",
            f"{peer_name}: {peer['seconds']:.1f} s, {unknowns:,} unknowns,"
            f" {kind} {peer['result']:.4g}", f"{ratio:.1f} times")


def memory(bench: Bench, name: str, figures: Figures) -> str:
    """The peak memory beyond that of the same problem on its coarsest mesh."""
    empty = bench.saltus(name, "Mesh/Refinements=0", repeats=1)["peak_memory_bytes"]
    return f"{(figures['peak_memory_bytes'] - empty) / figures['unknowns']:.0f} bytes an unknown"


def box(bench: Bench) -> Iterator[Row]:
    one, two = (bench.saltus("box", ranks=ranks) for ranks in (1, 2))
    yield against("step-59's box", one, bench.peer("step-59", lambda: bench.step_59(False)),
                  "step-59")
    yield against("step-59's box", one, bench.peer("step-59-wide", lambda: bench.step_59(True)),
                  "step-59 with wide vectors")
    yield ("", f"{one['solver']['linear_iterations_max']} iterations, "
           f"{one['peak_memory_bytes'] / one['unknowns']:.0f} bytes an unknown in all", "", "")
    yield ("... two ranks against one", f"{two['seconds']:.2f} s", "",
           f"{one['seconds'] / two['seconds']:.2f} times")


def both_forms(bench: Bench, title: str, peer: Figures, name: str, *settings: str) -> Iterator[Row]:
    for form in ("sipg", "continuous"):
        yield against(f"{title}, {form}",
                      bench.saltus(name, f"Discretization/Form={form}", *settings), peer, "DOLFINx")


def simplices(bench: Bench) -> Iterator[Row]:
    for dimension, name in [(2, "triangles"), (3, "tetrahedra")]:
        file = bench.mesh(dimension)
        yield from both_forms(bench, f"Unstructured {name}", bench.dolfinx(name, file),
                              "unstructured", f"Dimension={dimension}", f"Mesh/File={file}")


def parabolic(bench: Bench) -> Iterator[Row]:
    for name in ("parabolic", "parabolic-3d"):
        yield from both_forms(bench, name, bench.dolfinx(name, name), name)


def reaction(bench: Bench) -> Iterator[Row]:
    yield from both_forms(bench, "reaction", bench.dolfinx("reaction", "reaction"), "reaction")


def hard(bench: Bench) -> Iterator[Row]:
    form, triangles = "Discretization/Form=", ("Dimension=2", "Mesh/Subdivisions=400",
                                               "Mesh/Cell shape=simplex", "Discretization/Degree=1")
    for title, settings in [
            ("Hexahedra, sipg", ()),
            ("Hexahedra, multipenalty",
             (form + "multipenalty", "Discretization/multipenalty/Weights=1, 1")),
            ("Hexahedra, wopsip", (form + "wopsip",)),
            ("Linear triangles, sipg", triangles),
            ("Linear triangles, wopsip", (*triangles, form + "wopsip")),
            ("Linear triangles, wopnip", (*triangles, form + "wopnip")),
            ("Aspect ratio 100", ("Mesh/Upper corner=1, 1, 0.01",
                                  "Boundary back, front/Type=neumann")),
            ("Oblique anisotropy", ("Equation/Diffusion=6401, 4800, 0; 4800, 3601, 0; 0, 0, 1",)),
            ("Swirl", ("Equation/Diffusion=1e-4",
                       "Equation/Convective flux=(0.5 - y)*u, (x - 0.5)*u, 0.2*u"))]:
        one, four = bench.saltus("cube", *settings), bench.saltus("cube", *settings, ranks=4,
                                                                  repeats=1)
        yield (title, f"{one['seconds']:.2f} s, {one['peak_memory_bytes'] / 1e6:.0f} MB, "
               f"{one['solver']['linear_iterations_max']} iterations",
               f"four ranks: {four['solver']['linear_iterations_max']} iterations", "")


def operator(bench: Bench) -> Iterator[Row]:
    def rates(build: Path, *options: str) -> dict[str, float]:
        output_of("cmake", "-S", HERE.parent.parent, "-B", build, *options)
        output_of("cmake", "--build", build, "--target", "benchmarks", "--parallel",
                  os.cpu_count())
        figures: dict[str, float] = json.loads(output_of(build / "tests/benchmarks/operator"))
        return figures

    wide, scalar = rates(bench.build), rates(bench.work / "scalar", "-DSALTUS_SCALAR=ON")
    for kernel in ("box", "general"):
        ours = f"{wide[kernel] / 1e6:.0f} million unknowns a second"
        yield (f"The {kernel} operator alone", ours,
               f"one lane: {scalar[kernel] / 1e6:.0f} million",
               f"{wide[kernel] / scalar[kernel]:.1f} times")
    yield ("The box operator alone", "", f"y = a x: {wide['copy'] / 1e6:.0f} million",
           f"{100 * wide['box'] / wide['copy']:.0f}%")


def scaling(bench: Bench) -> Iterator[Row]:
    multigrid = "Solver/Preconditioner=multigrid"
    poisson = bench.saltus("box", multigrid, "Mesh/Refinements=5")
    yield ("Multigrid on 2 million unknowns", f"{poisson['solver']['linear_iterations_max']} "
           f"iterations, {memory(bench, 'box', poisson)}", "", "")
    pairs = [("Ten times the unknowns", "box", "Mesh/Refinements=2",
              "Mesh/Subdivisions=7", "Mesh/Subdivisions=15"),
             ("Ten times the steps", "parabolic", "Mesh/Subdivisions=64",
              "Time/Step=0.005", "Time/Step=0.0005")]
    for title, name, common, *sizes in pairs:
        small, large = (bench.saltus(name, multigrid, common, size) for size in sizes)
        yield (title, " against ".join(
            f"{run['seconds']:.2f} s and {run['peak_memory_bytes'] / 1e6:.0f} MB"
            for run in (large, small)), "", f"{large['seconds'] / small['seconds']:.1f} times")
    for name, ranks in itertools.product(("curved", "graded-tetrahedra"), (1, 8)):
        run = bench.saltus(name, ranks=ranks, repeats=1)
        yield (f"{name} on {ranks} rank{'s' * (ranks > 1)}",
               f"{run['solver']['linear_iterations_max']} iterations, "
               f"{run['peak_memory_bytes'] / 1e6:.0f} MB a rank", "", "")


def iterations(bench: Bench) -> Iterator[Row]:
    inclusion = "Equation/Diffusion=if(max(abs(x - 1.25), abs(y - 1.4)*25/28) < 0.625, 1e6, 1)"
    for title, settings in [("penalty factor 1", ()),
                            ("penalty factor 100", ("Discretization/Penalty factor=100",)),
                            ("contrast 1e6", (inclusion,))]:
        counts = [bench.saltus("box", "Solver/Preconditioner=multigrid", *settings,
                               f"Discretization/Degree={degree}",
                               f"Mesh/Refinements={5 if degree < 3 else 4}", repeats=1)
                  ["solver"]["linear_iterations_max"] for degree in range(1, 9)]
        yield (f"Iterations for degrees 1 to 8, {title}", ", ".join(map(str, counts)), "", "")


def main() -> None:
    parts = {part.__name__: part
             for part in (parabolic, reaction, simplices, box, hard, operator, scaling, iterations)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="any of " + ", ".join(parts) + "; all by default")
    parser.add_argument("--build", type=Path, default=HERE.parent.parent / "build")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer-repeats", type=int, default=3)
    parser.add_argument("--keep-peers", action="store_true", help="reuse the peers' last figures")
    parser.add_argument("--try-solvers", action="store_true", help="time every DOLFINx solver")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error("there is no part " + ", ".join(unknown))
    bench = Bench(arguments)
    print("| Problem | Saltus | Compared with | Ratio |\n| --- | --- | --- | --- |")
    for name in arguments.parts or parts:
        for row in parts[name](bench):
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
