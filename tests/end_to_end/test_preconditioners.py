"""The algebraic preconditioners: each finds the solution, at the cost that theory gives it."""

import math

from harness import ProgramTest


class Preconditioners(ProgramTest):
    def solve_with(self, preconditioner, *settings, **options):
        result = self.solve_silently(f"Solver/Preconditioner={preconditioner}", *settings,
                                     **options)
        self.assertEqual((result["solver"]["preconditioner"], result["solver"]["operator"]),
                         (preconditioner, "assembled"))
        return result

    def growth_of_iterations(self, preconditioner):
        """The power of 1/h by which the iterations for Poisson's equation grow."""
        coarse, fine = (
            self.solve_with(preconditioner, f"Mesh/Subdivisions={cells}", "Discretization/Degree=1",
                            "Equation/Source=1", "Boundary all/Value=0")
            ["solver"]["linear_iterations_max"] for cells in (16, 64))
        return math.log(fine / coarse, 4)

    def test_each_finds_a_solution_that_lies_in_the_space(self):
        for preconditioner in ("amg", "ilu"):
            # A symmetric matrix on one rank, and a nonsymmetric one on three.
            for ranks, flux in ((1, "0, 0"), (3, "2*u, u")):
                with self.subTest(preconditioner=preconditioner, flux=flux):
                    result = self.solve_with(preconditioner, "Mesh/Subdivisions=16",
                                             "Equation/Exact solution=x*y - y^2",
                                             f"Equation/Convective flux={flux}", ranks=ranks)
                    self.assertLess(result["errors"]["L2"], 1e-8)
                    # A factorization would need one.
                    self.assertGreater(result["solver"]["linear_iterations_max"], 5)

    def test_the_iterations_of_amg_hardly_depend_on_the_mesh(self):
        self.assertLess(self.growth_of_iterations("amg"), 0.25)

    def test_the_iterations_of_ilu_grow_like_1_over_h(self):
        # The condition number stays of order 1/h^2, and CG needs its root.
        self.assertAlmostEqual(self.growth_of_iterations("ilu"), 1, delta=0.25)
