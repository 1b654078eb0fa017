"""A doubtful run says so, and one that is in order does not."""
# ctest: slow

import math

from harness import ProgramTest

BAR = ("Dimension=1", "Mesh/Subdivisions=10")


class Audit(ProgramTest):
    def test_an_overshoot_is_named_with_its_cure(self):
        step = [*BAR, "Equation/Diffusion=1e-6", "Equation/Convective flux=u",
                "Boundary left/Value=1",
                "Boundary right/Type=outflow", "Time/End=0.5", "Time/Step=0.01"]
        self.assertRegex(self.warnings_of(*step), "below 1: .*resolve.*Upper bound")

    def test_an_unresolved_layer_and_a_thin_flame_are_named(self):
        self.assertIn("resolve",
                      self.warnings_of(*BAR, "Equation/Source=-1e6*u", "Boundary left/Value=1"))
        self.assertIn("reaction front", self.warnings_of(
            *BAR, "Equation/Diffusion=1e-5", "Equation/Source=u*(1 - u)", "Equation/Lower bound=0",
            "Equation/Initial value=x < 0.1", "Time/End=20", "Time/Step=0.1"))

    def test_what_is_in_order_gets_no_warning(self):
        for settings in (["Boundary left/Value=1", "Boundary bottom/Value=0"],
                         ["Boundary left/Value=1", "Boundary top/Value=0",
                          "Mesh/Cell shape=simplex"],
                         ["Boundary all/Value=300"], ["Boundary all/Value=0", "Equation/Source=1"],
                         ["Equation/Initial value=300", "Time/End=1", "Time/Step=0.1"],
                         ["Equation/Initial value=cos(pi*x)", "Time/End=1", "Time/Step=0.01"],
                         ["Boundary left/Value=1", "Time/End=0.1", "Time/Step=0.01"],
                         ["Boundary all/Value=0", "Equation/Source=x < 0.5 && y > 0.25"],
                         ["Boundary all/Value=0", "Equation/Source=1", "Equation/Diffusion=1e-6",
                          "Equation/Convective flux=u, 0", "Boundary bottom, top/Type=neumann"],
                         ["Equation/Source=exp(-20*((x + 2 - 3*t)^2 + y^2))", "Time/End=1",
                          "Time/Step=0.01"]):
            with self.subTest(settings):
                self.assertLess(self.solve_silently("Mesh/Subdivisions=8",
                                                    *settings)["balance"]["defect"],
                                1e-6)

    def test_input_that_is_likely_a_mistake(self):
        self.assertIn("temperature",
                      self.warnings_of("Equation/Diffusion=1 + T", "Boundary all/Value=0"))
        self.assertIn("no problem", self.warnings_of())
        self.assertIn("no cell", self.warnings_of("Mesh/Refine where=abs(x - 0.3) < 1e-3",
                                                  "Mesh/Local refinements=1",
                                                  "Boundary all/Value=0"))

    def test_a_root_of_a_solution_that_is_really_negative_fails(self):
        self.assertIn("Source: is not finite", self.launch(
            None, *BAR, "Equation/Source=sqrt(u) - 1", "Time/End=1", "Time/Step=0.1", status=1))

    def test_a_diffusion_that_is_negative_at_a_dirichlet_value_fails(self):
        printed = self.launch(None, "Mesh/Subdivisions=4", "Equation/Diffusion=1 - u",
                              "Boundary left/Value=2", "Boundary right/Value=0", status=1)
        self.assertRegex(printed, r"Diffusion: is negative \(-1\).*u = 2")

    def test_incompatible_data_get_their_error_alone(self):
        printed = self.launch(None, "Equation/Source=1", status=2)
        self.assertIn("incompatible", printed)
        self.assertNotIn("Warning", printed)

    def test_a_probe_outside_a_coarse_disc_is_refused(self):
        disc = ["Mesh/Geometry=ball", "Equation/Exact solution=1 + x"]
        for degree in (1, 2):
            self.assertIn("outside", self.launch(None, *disc, f"Discretization/Degree={degree}",
                                                 "Output/Probes=1.03, 0.1", status=2))
        self.assert_close(self.probe(*disc, "Output/Probes=cos(0.4), sin(0.4)"), 1 + math.cos(0.4),
                          1e-6)
