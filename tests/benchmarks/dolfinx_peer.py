"""Solves one benchmark problem with DOLFINx, and prints its figures as JSON.

    dolfinx_peer.py parabolic|parabolic-3d|reaction|MESH.msh SOLVER

The time runs from the mesh to the solution, after a first solve on a tiny mesh has compiled the
forms. The elements are continuous, as a DOLFINx user would take them, on Saltus's mesh and degree.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy
import ufl
from dolfinx import fem, mesh, nls
from mpi4py import MPI
from petsc4py import PETSc

KRYLOV = {"ksp_type": "cg", "ksp_rtol": 1e-10}
SOLVERS: dict[str, dict[str, Any]] = {
    "boomeramg": KRYLOV | {"pc_type": "hypre"},
    "boomeramg-sparse": KRYLOV | {"pc_type": "hypre", "pc_hypre_boomeramg_coarsen_type": "HMIS",
                                  "pc_hypre_boomeramg_interp_type": "ext+i",
                                  "pc_hypre_boomeramg_P_max": 4,
                                  "pc_hypre_boomeramg_strong_threshold": 0.5},
    "gamg": KRYLOV | {"pc_type": "gamg"},
    "icc": KRYLOV | {"pc_type": "icc", "pc_factor_mat_solver_type": "petsc"},
    "ilu": KRYLOV | {"pc_type": "ilu", "pc_factor_mat_solver_type": "petsc"},
    "cholesky": {"ksp_type": "preonly", "pc_type": "cholesky",
                 "pc_factor_mat_solver_type": "mumps"},
    "lu": {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
}


def boundary_values(space: Any, values: Any) -> list[Any]:
    domain = space.mesh
    below = domain.topology.dim - 1
    domain.topology.create_connectivity(below, below + 1)
    data = fem.Function(space)
    data.interpolate(values)
    return [fem.dirichletbc(data, fem.locate_dofs_topological(
        space, below, mesh.exterior_facet_indices(domain.topology)))]


def integral(integrand: Any) -> float:
    measure = ufl.dx(metadata={"quadrature_degree": 9})
    return float(fem.assemble_scalar(fem.form(integrand * measure)))


def solve_steady(domain: Any, options: dict[str, Any]) -> dict[str, float]:
    start = time.perf_counter()
    space = fem.FunctionSpace(domain, ("Lagrange", 2))
    x = ufl.SpatialCoordinate(domain)
    exact = ufl.sin(3 * x[0] + 2 * x[1])
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    solution = fem.petsc.LinearProblem(
        ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx,
        13 * exact * v * ufl.dx(metadata={"quadrature_degree": 4}),
        boundary_values(space, lambda at: numpy.sin(3 * at[0] + 2 * at[1])),
        petsc_options=options).solve()
    return {"seconds": time.perf_counter() - start, "unknowns": solution.vector.size,
            "result": integral((solution - exact) ** 2) ** 0.5}


def take_steps(problem: Any, levels: tuple[Any, Any, Any], bdf: Any, steps: int,
               options: dict[str, Any]) -> None:
    """One step of BDF1, and then BDF2. The second of the levels ends as the solution."""
    u, old, older = levels
    newton = nls.petsc.NewtonSolver(MPI.COMM_WORLD, problem)
    newton.rtol, newton.atol = 1e-10, 1e-10
    krylov = newton.krylov_solver
    if options["ksp_type"] == "cg":
        options = options | {"ksp_type": "gmres", "ksp_rtol": 3e-6}
    for name, value in options.items():
        PETSc.Options()[krylov.getOptionsPrefix() + name] = value
    krylov.setFromOptions()
    for _ in range(steps):
        newton.solve(u)
        older.x.array[:], old.x.array[:] = old.x.array, u.x.array
        u.x.array[:] = 2 * old.x.array - older.x.array
        bdf.value = (1.5, -2.0, 0.5)


def solve_reaction(cells: int, options: dict[str, Any]) -> dict[str, float]:
    start = time.perf_counter()
    domain = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells, mesh.CellType.quadrilateral)
    space = fem.VectorFunctionSpace(domain, ("Lagrange", 3), dim=2)
    u, old, older = (fem.Function(space) for _ in range(3))
    for level in (u, old):
        level.interpolate(lambda at: numpy.stack([
            1 + 0.5 * numpy.cos(2 * numpy.pi * at[0]) * numpy.cos(3 * numpy.pi * at[1]),
            0.9 + 0 * at[0]]))
    v, bdf = ufl.TestFunction(space), fem.Constant(domain, (1.0, -1.0, 0.0))
    rate = (bdf[0] * u + bdf[1] * old + bdf[2] * older) / 0.001
    source = 100 * ufl.as_vector([0.1 - u[0] + u[0] ** 2 * u[1], 0.9 - u[0] ** 2 * u[1]])
    form = (ufl.inner(rate - source, v) + ufl.inner(ufl.grad(u[0]), ufl.grad(v[0]))
            + 20 * ufl.inner(ufl.grad(u[1]), ufl.grad(v[1]))) * ufl.dx(
        metadata={"quadrature_degree": 7})
    take_steps(fem.petsc.NonlinearProblem(form, u), (u, old, older), bdf, 20, options)
    return {"seconds": time.perf_counter() - start, "unknowns": u.vector.size,
            "result": integral(old[0] ** 2)}


def solve_parabolic(dimension: int, cells: int, options: dict[str, Any]) -> dict[str, float]:
    start = time.perf_counter()
    if dimension == 2:
        degree, steps = 3, 20
        domain = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells, mesh.CellType.quadrilateral)
    else:
        degree, steps = 2, 10
        domain = mesh.create_unit_cube(MPI.COMM_WORLD, *[cells] * 3, mesh.CellType.hexahedron)
    space = fem.FunctionSpace(domain, ("Lagrange", degree))
    u, old, older = (fem.Function(space) for _ in range(3))
    v, x = ufl.TestFunction(space), ufl.SpatialCoordinate(domain)
    bdf = fem.Constant(domain, (1.0, -1.0, 0.0))
    source = 100 * ufl.exp(-50 * sum((x[d] - 0.5) ** 2 for d in range(dimension)))
    rate = (bdf[0] * u + bdf[1] * old + bdf[2] * older) / 0.005
    form = ((rate - source) * v + (1 + u ** 2) * ufl.inner(ufl.grad(u), ufl.grad(v))) * ufl.dx(
        metadata={"quadrature_degree": 2 * degree + 1})
    take_steps(fem.petsc.NonlinearProblem(form, u, boundary_values(space, lambda at: 0 * at[0])),
               (u, old, older), bdf, steps, options)
    return {"seconds": time.perf_counter() - start, "unknowns": u.vector.size,
            "result": integral(old)}


def read_simplices(file: Path) -> Any:
    """Reads a file of format 2.2 that has only cells, and nodes numbered from 1."""
    lines = file.read_text().splitlines()
    nodes, cells = (lines[lines.index(f"${name}") + 2:lines.index(f"$End{name}")]
                    for name in ("Nodes", "Elements"))
    corners = numpy.loadtxt(cells, dtype=numpy.int64)[:, 5:] - 1
    dimension = corners.shape[1] - 1
    element = ufl.VectorElement("Lagrange", "triangle" if dimension == 2 else "tetrahedron", 1)
    return mesh.create_mesh(MPI.COMM_WORLD, corners, numpy.loadtxt(nodes)[:, 1:1 + dimension],
                            ufl.Mesh(element))


def main() -> None:
    problem, options = sys.argv[1], SOLVERS[sys.argv[2]]
    if problem.startswith("parabolic"):
        dimension, cells = (2, 125) if problem == "parabolic" else (3, 24)
        solve_parabolic(dimension, 4, options)
        figures = solve_parabolic(dimension, cells, options)
    elif problem == "reaction":
        solve_reaction(4, options)
        figures = solve_reaction(80, options)
    else:
        domain = read_simplices(Path(problem))
        tiny = (mesh.create_unit_square(MPI.COMM_WORLD, 2, 2) if domain.topology.dim == 2
                else mesh.create_unit_cube(MPI.COMM_WORLD, 2, 2, 2))
        solve_steady(tiny, options)
        figures = solve_steady(domain, options)
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
