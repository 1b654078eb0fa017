"""An outflow boundary has no diffusive flux, and lets the convective flux pass."""

import math

from harness import ProgramTest

# The boundary conditions and the source are all given, so none is derived from an exact solution.
CHANNEL = ["Mesh/Subdivisions=4", "Boundary left/Value=0", "Boundary right/Type=outflow",
           "Boundary bottom, top/Type=neumann", "Boundary bottom, top/Value=0"]


class Outflow(ProgramTest):
    def test_a_parabola_that_is_level_at_the_outlet_is_exact(self):
        # u = x (2 - x) solves -u'' + (3 u)' = 8 - 6 x. It is 1 at the outlet, so 3 leaves there.
        # A Neumann boundary would let nothing leave.
        for ranks, variant in ((1, "Discretization/Form=continuous"),
                               (1, "Solver/Operator=matrix-free"), (3, "Mesh/Cell shape=simplex")):
            with self.subTest(variant):
                result = self.solve_cleanly(*CHANNEL, variant, "Equation/Convective flux=3*u, 0",
                                            "Equation/Source=8 - 6*x",
                                            "Equation/Exact solution=x*(2 - x)", ranks=ranks)
                self.assertLess(result["errors"]["L2"], 1e-9)
                self.assert_close(result["boundary_flux"]["right"], -3, 1e-8)

    def test_a_nonlinear_flux_keeps_the_rate(self):
        study = self.solve_cleanly(
            *CHANNEL, "Equation/Convective flux=u^2, 0", "Equation/Exact solution=sin(pi*x/2)",
            "Equation/Source=pi^2/4*sin(pi*x/2) + pi/2*sin(pi*x)", "Convergence/Levels=3",
            command="converge")["convergence"]
        self.assertAlmostEqual(study["rates"]["L2"], 3, delta=0.1)

    def test_a_bump_leaves_without_reflection(self):
        # At t = 0.5 its middle has reached the outlet, so half of its integral has left.
        result = self.solve_cleanly(
            "Dimension=1", "Mesh/Subdivisions=50", "Boundary left/Value=0",
            "Boundary right/Type=outflow", "Equation/Diffusion=0", "Equation/Convective flux=u",
            "Equation/Source=0", "Equation/Exact solution=exp(-((x - t - 0.5)/0.1)^2)",
            "Time/End=0.5", "Time/Step=0.002", "Time/Scheme=sdirk")
        self.assertLess(result["errors"]["max"], 0.01)
        self.assert_close(result["balance"]["stored"], -0.1 * math.sqrt(math.pi) / 2, 1e-3)
