"""Cylindrical and spherical coordinates."""
# ctest: slow

import math

from harness import ProgramTest
from model_settings import FORMS


class Coordinates(ProgramTest):
    def test_rates_in_cylindrical_and_spherical_coordinates(self):
        plane = ["Mesh/Coordinates=cylindrical", "Equation/Exact solution=cos(2*x)*exp(y)"]
        line = ["Dimension=1", "Equation/Exact solution=cos(2*x)"]
        for settings, rate in [(plane, 3), ([*plane, "Mesh/Cell shape=simplex"], 3),
                               ([*plane, "Discretization/Form=continuous"], 3),
                               ([*plane, *FORMS["multipenalty"]], 3),
                               ([*plane, "Discretization/Form=wopsip"], 3),
                               ([*plane, "Discretization/Form=nipg", "Discretization/Degree=3"], 4),
                               ([*line, "Mesh/Coordinates=cylindrical"], 3),
                               ([*line, "Mesh/Coordinates=spherical", "Discretization/Degree=1"],
                                2)]:
            with self.subTest(settings):
                study = self.solve_cleanly("Mesh/Subdivisions=3", "Equation/Diffusion=1 + u^2",
                                           *settings, command="converge")
                self.assertGreater(study["convergence"]["rates"]["L2"], rate - 0.25)

    def test_the_axis_takes_no_condition(self):
        for form in ("sipg", "continuous"):
            result = self.solve_cleanly("Dimension=1", "Mesh/Coordinates=spherical",
                                        "Equation/Source=6",
                                        "Boundary all/Value=0", f"Discretization/Form={form}")
            self.assert_close(result["solution"]["max"], 1, 1e-10)
            self.assert_close(result["boundary_flux"]["right"], -8 * math.pi, 1e-10)
        self.assertIn("on the axis", self.launch(None, "Mesh/Coordinates=cylindrical",
                                                 "Boundary left/Value=1", "Boundary top/Value=0"))
