"""The solvers stop when the answer is right, however the problem is scaled."""
# ctest: slow

import math

from harness import ProgramTest

BAR = ("Dimension=1", "Mesh/Subdivisions=10")
# The peak of -laplace u = 1 on the unit square, with u = 0 on its boundary.
POISSON_PEAK = 0.07367135


class StoppingRules(ProgramTest):
    def test_a_stiff_boundary_acts_like_a_dirichlet_one(self):
        for size in (8, 24):
            common = [f"Mesh/Subdivisions={size}", "Equation/Diffusion=1 + u^2",
                      "Equation/Source=50",
                      "Output/Probes=0.5, 0.5"]
            self.assert_close(self.probe(*common, "Boundary all/Type=robin",
                                         "Boundary all/Coefficient=1e12",
                                         "Boundary all/Value=1e12"),
                              self.probe(*common, "Boundary all/Value=1"), 1e-4)

    def test_a_stiff_source_holds_a_region(self):
        self.assert_close(self.probe("Mesh/Subdivisions=32", "Boundary right/Value=301",
                                     "Equation/Source=if(x < 0.25, 1e10*(300 - u), 0)",
                                     "Output/Probes=0.625, 0.5", ranks=3) - 300, 0.5, 1e-3)

    def test_resistances_in_series(self):
        # The good conductor lies behind a third of the resistance.
        for size in (8, 40):
            self.assert_close(self.probe(f"Mesh/Subdivisions={size}", "Boundary left/Value=30",
                                         "Boundary right/Value=0", "Output/Probes=0.3, 0.3",
                                         "Equation/Diffusion=if(x > 0.25 && x < 0.5, 6e7, 1e-4)"),
                              20, 1e-5)

    def test_rounding_is_named(self):
        self.assertIn("rounding", self.warnings_of(
            "Mesh/Subdivisions=8", "Boundary left/Value=30", "Boundary right/Value=0",
            "Equation/Diffusion=if(x < 0.25 || (x > 0.5 && x < 0.75), 1e10, 1e-10)").lower())

    def test_a_large_constant_in_the_solution_does_not_hide_an_error(self):
        self.assert_close(self.probe("Mesh/Subdivisions=24", "Equation/Source=1",
                                     "Output/Probes=0.5, 0.5",
                                     "Boundary all/Value=1e9") - 1e9, POISSON_PEAK, 1e-4)
        # Bratu's problem has no solution with so large a source.
        self.launch(None, "Mesh/Subdivisions=4", "Equation/Source=10*exp(u - 1e9)",
                    "Boundary all/Value=1e9", status=1)

    def test_a_steady_problem_finds_its_own_start(self):
        # The Kirchhoff potential, a multiple of u^-0.3, is linear in x.
        middle = ((300 ** -0.3 + 600 ** -0.3) / 2) ** (-1 / 0.3)
        self.assert_close(self.probe(*BAR, "Equation/Diffusion=(300/u)^1.3",
                                     "Boundary left/Value=300",
                                     "Boundary right/Value=600", "Output/Probes=0.5"), middle, 1e-4)
        # All that enters on the left is radiated on the right.
        self.assert_close(self.probe(*BAR, "Equation/Diffusion=200", "Output/Probes=1",
                                     "Boundary left/Type=neumann", "Boundary left/Value=1361",
                                     "Boundary right/Type=neumann",
                                     "Boundary right/Value=-5e-8*u^4"),
                          (1361 / 5e-8) ** 0.25, 1e-7)

    def test_continuation_finds_what_newton_does_not(self):
        # The source is level at the first guess, so that the Jacobian is singular there.
        settings = [*BAR, "Equation/Source=2 - (u - 1)^3", "Equation/Initial value=1"]
        result = self.solve_silently(*settings)
        self.assert_close(result["solution"]["integral"], 1 + 2 ** (1 / 3), 1e-8)
        self.assertGreater(result["solver"]["continuation_steps"], 0)
        self.launch(None, *settings, "Solver/Continuation=false", status=1)

    def test_a_stiff_obstacle_lets_go(self):
        self.assert_close(self.probe("Mesh/Subdivisions=16", "Equation/Source=40",
                                     "Boundary all/Value=0",
                                     "Equation/Obstacle=0.5 - 8*((x - 0.5)^2 + (y - 0.5)^2)",
                                     "Discretization/Obstacle penalty=1e-14",
                                     "Output/Probes=0.5, 0.5"),
                          40 * POISSON_PEAK, 1e-4)

    def test_the_obstacle_holds_in_the_first_step_and_whatever_the_end_time(self):
        settings = [*BAR, "Equation/Obstacle=0", "Equation/Initial value=3",
                    "Equation/Source=-10*u - 1",
                    "Time/Step=1"]
        first = self.solve(None, *settings, "Time/End=1", "Discretization/Obstacle penalty=1e-8")
        self.assertGreater(first["solution"]["min"], -1e-6)
        depths = [self.solve(None, *settings, "Equation/Diffusion=0", "Equation/Source=-1",
                             f"Time/End={end}")["solution"]["min"] for end in (20, 200)]
        self.assert_close(depths[0], depths[1], 1e-6)

    def test_problems_that_fix_the_solution_only_up_to_a_constant(self):
        # The steady state of this Fokker-Planck equation is the standard normal density.
        self.assert_close(self.probe("Dimension=1", "Mesh/Lower corner=-6", "Mesh/Upper corner=6",
                                     "Mesh/Subdivisions=64", "Equation/Convective flux=-x*u",
                                     "Equation/Mean value=1/12", "Output/Probes=0"),
                          1 / math.sqrt(2 * math.pi), 1e-3)
        self.assertLess(self.solve_silently("Mesh/Subdivisions=4",
                                            "Equation/Exact solution=1 + x^2*y",
                                            "Boundary all/Type=neumann")["errors"]["L2"], 1e-9)
        self.assertIn("balance", self.warnings_of("Mesh/Geometry=ball", "Mesh/Refinements=1",
                                                  "Discretization/Degree=1",
                                                  "Equation/Source=x + 0.02"))
