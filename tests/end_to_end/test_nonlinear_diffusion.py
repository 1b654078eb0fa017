"""Diffusions that vanish or are steep in u, against exact solutions and continuous elements."""

from harness import ProgramTest


class NonlinearDiffusion(ProgramTest):
    def test_newton_starts_where_the_diffusion_vanishes(self):
        # u^2 is linear in x.
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=16", "Equation/Diffusion=u",
                            "Boundary left/Value=1", "Boundary right/Value=2")
        self.assert_close(result["boundary_flux"]["right"], 1.5, 1e-6)

    def test_a_dirichlet_value_holds_where_the_diffusion_vanishes(self):
        # The steady state is sqrt(x (1 - x)).
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=64", "Equation/Source=1",
                            "Equation/Diffusion=max(u, 0)", "Boundary all/Value=0", "Time/End=5",
                            "Time/Step=0.1")
        self.assert_close(result["solution"]["max"], 0.5, 2e-3)

    def test_steep_fronts_agree_with_continuous_elements(self):
        for diffusion, end in [("exp(8*u)", 0.001), ("u^2", 0.2)]:
            front = ["Dimension=1", "Mesh/Subdivisions=100", f"Equation/Diffusion={diffusion}",
                     "Boundary left/Value=1", f"Time/End={end}", f"Time/Step={end / 20}"]
            expected = self.solve(None, *front, "Discretization/Form=continuous")["solution"]
            self.assert_close(self.solve(None, *front, ranks=3)["solution"]["integral"],
                              expected["integral"], 2e-3)

    def test_a_steep_first_guess_does_not_cost_an_order(self):
        study = self.solve(None, "Dimension=1", "Mesh/Subdivisions=16", "Equation/Initial value=0",
                           "Equation/Diffusion=1 + u^2", "Equation/Exact solution=3 + sin(3*x)",
                           command="converge")["convergence"]
        self.assertAlmostEqual(study["rates"]["L2"], 3, delta=0.1)
