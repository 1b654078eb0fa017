"""Solves one benchmark problem with DOLFINx, and prints its figures as JSON.

    dolfinx_peer.py curved|parabolic|MESH.msh SOLVER

The time runs from the mesh to the solution, after a first solve on a tiny mesh has compiled the
forms. The method is the symmetric interior penalty one, with about the penalty that Saltus takes.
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

KRYLOV = {"ksp_type": "cg", "ksp_rtol": 1e-10, "ksp_norm_type": "unpreconditioned"}
SOLVERS: dict[str, dict[str, Any]] = {
    "boomeramg": KRYLOV | {"pc_type": "hypre"},
    "boomeramg-sparse": KRYLOV | {"pc_type": "hypre", "pc_hypre_boomeramg_coarsen_type": "HMIS",
                                  "pc_hypre_boomeramg_interp_type": "ext+i",
                                  "pc_hypre_boomeramg_P_max": 4,
                                  "pc_hypre_boomeramg_strong_threshold": 0.5},
    "gamg": KRYLOV | {"pc_type": "gamg"},
    "icc": KRYLOV | {"pc_type": "icc"},
    "ilu": KRYLOV | {"pc_type": "ilu", "pc_factor_mat_solver_type": "petsc"},
    "cholesky": {"ksp_type": "preonly", "pc_type": "cholesky",
                 "pc_factor_mat_solver_type": "mumps"},
    "lu": {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
}


def weak_form(u: Any, v: Any, diffusion: Any, data: Any, degree: int) -> Any:
    """`diffusion` is a function of u."""
    domain = v.ufl_domain()
    dx, ds, inner_ds = (ufl.Measure(name, metadata={"quadrature_degree": 2 * degree + 1})
                        for name in ("dx", "ds", "dS"))
    n, h = ufl.FacetNormal(domain), ufl.CellDiameter(domain)
    is_simplex = domain.ufl_cell().is_simplex()
    sigma = (degree + 1) ** 2 * domain.geometric_dimension() * (3.5 if is_simplex else 1.6)
    a, g = diffusion(ufl.avg(u)), diffusion(data)
    form = diffusion(u) * ufl.dot(ufl.grad(u), ufl.grad(v)) * dx
    form += a * (sigma / ufl.avg(h) * ufl.jump(u) * ufl.jump(v)
                 - ufl.dot(ufl.avg(ufl.grad(u)), ufl.jump(v, n))
                 - ufl.dot(ufl.avg(ufl.grad(v)), ufl.jump(u, n))) * inner_ds
    return form + g * (2 * sigma / h * (u - data) * v - ufl.dot(ufl.grad(u), n) * v
                       - ufl.dot(ufl.grad(v), n) * (u - data)) * ds


def integral(integrand: Any) -> float:
    measure = ufl.dx(metadata={"quadrature_degree": 9})
    return float(fem.assemble_scalar(fem.form(integrand * measure)))


def solve_steady(domain: Any, degree: int, options: dict[str, Any]) -> dict[str, float]:
    start = time.perf_counter()
    space = fem.FunctionSpace(domain, ("DG", degree))
    x = ufl.SpatialCoordinate(domain)
    curved = not domain.ufl_cell().is_simplex()
    exact = ufl.sin(3 * x[0] + 2 * x[1] + (x[2] if curved else 0))
    coefficient = 1 + x[0] ** 2 + x[1] * x[2] / 2 if curved else fem.Constant(domain, 1.0)
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    form = weak_form(u, v, lambda _: coefficient, exact, degree)
    form += ufl.div(coefficient * ufl.grad(exact)) * v * ufl.dx(
        metadata={"quadrature_degree": 2 * degree + 1})
    solution = fem.petsc.LinearProblem(ufl.lhs(form), ufl.rhs(form), petsc_options=options).solve()
    return {"seconds": time.perf_counter() - start, "unknowns": solution.vector.size,
            "result": integral((solution - exact) ** 2) ** 0.5}


def solve_parabolic(cells: int, options: dict[str, Any]) -> dict[str, float]:
    start = time.perf_counter()
    domain = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells, mesh.CellType.quadrilateral)
    space = fem.FunctionSpace(domain, ("DG", 3))
    u, old, older = (fem.Function(space) for _ in range(3))
    v, x = ufl.TestFunction(space), ufl.SpatialCoordinate(domain)
    bdf = fem.Constant(domain, (1.0, -1.0, 0.0))
    source = 100 * ufl.exp(-50 * ((x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2))
    form = weak_form(u, v, lambda w: 1 + w ** 2, fem.Constant(domain, 0.0), 3)
    form += ((bdf[0] * u + bdf[1] * old + bdf[2] * older) / 0.005 - source) * v * ufl.dx(
        metadata={"quadrature_degree": 7})
    newton = nls.petsc.NewtonSolver(MPI.COMM_WORLD, fem.petsc.NonlinearProblem(form, u))
    newton.rtol, newton.atol = 1e-10, 1e-10
    krylov = newton.krylov_solver
    if options["ksp_type"] == "cg":
        options = options | {"ksp_type": "gmres", "ksp_rtol": 3e-6}
    for name, value in options.items():
        PETSc.Options()[krylov.getOptionsPrefix() + name] = value
    krylov.setFromOptions()
    for _ in range(20):
        newton.solve(u)
        older.x.array[:], old.x.array[:] = old.x.array, u.x.array
        u.x.array[:] = 2 * old.x.array - older.x.array
        bdf.value = (1.5, -2.0, 0.5)
    return {"seconds": time.perf_counter() - start, "unknowns": u.vector.size,
            "result": integral(old)}


def shell_sector(cells: int) -> Any:
    """A sixth of Saltus's shell, graded towards the inner sphere, with trilinear cells."""
    domain = mesh.create_unit_cube(MPI.COMM_WORLD, cells, cells, cells, mesh.CellType.hexahedron)
    x = domain.geometry.x
    direction = numpy.column_stack([2 * x[:, 0] - 1, 2 * x[:, 1] - 1, numpy.ones(len(x))])
    x[:] = direction * (2 ** (x[:, 2] - 1) / numpy.linalg.norm(direction, axis=1))[:, None]
    return domain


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
    if problem == "parabolic":
        solve_parabolic(4, options)
        figures = solve_parabolic(125, options)
    elif problem == "curved":
        solve_steady(shell_sector(2), 3, options)
        figures = solve_steady(shell_sector(12), 3, options)
    else:
        domain = read_simplices(Path(problem))
        tiny = (mesh.create_unit_square(MPI.COMM_WORLD, 2, 2) if domain.topology.dim == 2
                else mesh.create_unit_cube(MPI.COMM_WORLD, 2, 2, 2))
        solve_steady(tiny, 2, options)
        figures = solve_steady(domain, 2, options)
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
