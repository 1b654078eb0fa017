"""Semismooth Newton and Boman's algorithm."""
# ctest: slow

from harness import PRM, ProgramTest

FIXED_MESH = ["Adaptivity/Max unknowns=", "Adaptivity/Estimator=none"]


class Obstacle(ProgramTest):
    def test_newton_converges_for_a_tiny_epsilon(self):
        for settings in (["Discretization/Degree=1"], ["Discretization/Degree=3"],
                         ["Discretization/Form=continuous", "Mesh/Cell shape=simplex"],
                         ["Discretization/Degree=2", "Solver/Preconditioner=multigrid"]):
            with self.subTest(settings):
                result = self.solve(PRM / "membrane.prm", *FIXED_MESH, "Mesh/Refinements=5",
                                    "Discretization/Obstacle penalty=1e-8", *settings)
                self.assertLess(result["errors"]["L2"], 5e-3)
                self.assertLess(result["obstacle"]["penalty_bound"], 1e-7)
                self.assertLess(result["solver"]["linear_iterations_max"], 40)

    def test_one_tolerance_bounds_the_error(self):
        for settings in ([], ["Discretization/Form=sipg", "Discretization/Degree=2"]):
            result = self.solve(PRM / "papers" / "boman.prm", "Mesh/Subdivisions=4",
                                "Discretization/Obstacle penalty=auto",
                                "Adaptivity/Tolerance=0.01", *settings)
            self.assertLess(result["errors"]["max_over_time"], result["estimate"]["total"])
            self.assertLess(result["estimate"]["total"], 0.01)

    def test_an_obstacle_alone_can_fix_the_level(self):
        result = self.solve(None, "Mesh/Refinements=3", "Equation/Source=-1",
                            "Equation/Obstacle=-2", "Discretization/Obstacle penalty=1e-6")
        # The solution sinks into the obstacle by epsilon times the force.
        self.assert_close(result["solution"]["integral"], -2 - 1e-6, 1e-9)
