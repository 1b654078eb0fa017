"""Diffusions that depend on the gradient, such as that of the p-Laplacian."""
# ctest: slow

from harness import ProgramTest


class GradientLaws(ProgramTest):
    def test_p_laplace_on_the_disc(self):
        for p in (1.5, 2.5, 4):
            diffusion = f"Equation/Diffusion=(1e-14 + ux^2 + uy^2)^({p}/2 - 1)"
            exact = (p - 1) / p * 0.5 ** (1 / (p - 1)) * (1 - 0.3 ** (p / (p - 1)))
            for settings in (["Mesh/Refinements=4"], ["Mesh/Cell shape=simplex"],
                             ["Discretization/Form=continuous"], ["Discretization/Form=wopsip"],
                             ["Discretization/Form=nipg", "Discretization/Degree=3"],
                             ["Mesh/Refinements=1", "Adaptivity/Max unknowns=4000"]):
                with self.subTest(p=p, settings=settings):
                    result = self.solve_cleanly("Mesh/Geometry=ball", "Mesh/Refinements=3",
                                                "Equation/Source=1", diffusion,
                                                "Boundary all/Value=0", "Output/Probes=0.3, 0",
                                                *settings)
                    self.assert_close(result["solution"]["probes"][0], exact, 2e-3)
                    self.assertLess(result["solver"]["newton_iterations_max"], 25)

    def test_p_laplace_from_data_that_jump(self):
        for power in (-0.25, 1):
            result = self.solve_cleanly("Mesh/Subdivisions=8",
                                        f"Equation/Diffusion=(1e-10 + ux^2 + uy^2)^({power})",
                                        "Boundary left/Value=1", "Time/End=0.03", "Time/Step=0.01")
            self.assertEqual(result["rejected_steps"], 0)

    def test_a_law_in_the_gradient_keeps_the_order(self):
        for power in (-0.25, 1):
            study = self.solve_cleanly("Mesh/Subdivisions=3",
                                       "Equation/Exact solution=sin(2*x + y) + 3*x",
                                       f"Equation/Diffusion=(ux^2 + uy^2)^({power})",
                                       "Equation/Initial value=x",
                                       command="converge")
            self.assertGreater(study["convergence"]["rates"]["L2"], 2.8)
