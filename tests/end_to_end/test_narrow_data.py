"""No pulse, switch or narrow feature of the data is passed over in silence."""
# ctest: slow

import math

from harness import ProgramTest

BAR = ("Dimension=1", "Mesh/Subdivisions=10")


class NarrowData(ProgramTest):
    def test_every_pulse_and_switch_is_met(self):
        heater = "if(t - 600*floor(t/600) > 300 && t - 600*floor(t/600) < 360, 1, 0)"
        for control in (["Time/Tolerance=1e-5"], ["Time/Step=250"],
                        ["Time/Step=60", "Time/Scheme=crank-nicolson"]):
            result = self.solve_silently(*BAR, f"Equation/Source={heater}", "Time/End=3600",
                                         *control)
            self.assert_close(result["solution"]["integral"], 360, 1e-9)
        for scheme in ("bdf", "sdirk"):
            result = self.solve_silently(*BAR, "Boundary left/Type=neumann",
                                         f"Time/Scheme={scheme}",
                                         "Boundary left/Value=exp(-((t - 700)/0.2)^2)",
                                         "Time/End=1000", "Time/Tolerance=1e-6")
            self.assert_close(result["solution"]["integral"], 0.2 * math.sqrt(math.pi), 1e-3)
            self.assertLess(result["steps"], 3000)

    def test_fixed_steps_that_pass_over_a_pulse_say_so(self):
        self.assertIn("resolve", self.warnings_of(*BAR, "Equation/Source=exp(-((t - 705)/0.2)^2)",
                                                  "Time/End=1000", "Time/Step=10"))

    def test_steps_land_on_stops(self):
        self.assertEqual(self.solve_silently(*BAR, "Equation/Source=1", "Time/End=1",
                                             "Time/Step=0.5",
                                             "Time/Stops=0.7, 0.2, 0.5")["steps"], 4)

    def test_step_control_follows_a_small_change_on_a_large_level(self):
        values = [self.probe(*BAR, f"Equation/Initial value={level}", "Time/End=3.3",
                             "Time/Tolerance=1e-5",
                             f"Boundary left/Value={level} + 1e-3*sin(20*t)",
                             "Output/Probes=0.2") - level
                  for level in (0, 300)]
        self.assertAlmostEqual(values[0], values[1], delta=1e-6)

    def test_a_thermostat_slides_on_its_switch_or_is_diagnosed(self):
        settings = [*BAR, "Equation/Initial value=20", "Boundary left/Type=neumann",
                    "Boundary left/Value=if(u < 50, 100, 0)", "Boundary right/Value=20",
                    "Time/End=10", "Time/Tolerance=1e-5"]
        self.assert_close(self.solve(None, *settings)["boundary_flux"]["left"], 30, 1e-4)
        self.assertIn("Boundary left/Value switches with u",
                      self.launch(None, *settings, "Discretization/Stabilization=none", status=1))

    def test_narrow_data_are_found_or_named(self):
        spot = "exp(-((x - 0.313)^2 + (y - 0.677)^2)/1e-6)/(pi*1e-6)"
        for shape in ("hypercube", "simplex"):
            common = ["Mesh/Subdivisions=4", f"Mesh/Cell shape={shape}", "Boundary all/Value=0",
                      f"Equation/Source={spot}"]
            self.assertRegex(self.warnings_of(*common), r"Source: .*resolve it near \(0.31")
            found = self.solve_silently(*common, "Adaptivity/Max unknowns=6000", ranks=2)
            self.assert_close(found["balance"]["source"], 1, 0.01)
        late = self.solve_silently("Mesh/Subdivisions=4",
                                   f"Equation/Source=if(t > 0.55, {spot}, 0)", "Time/End=1",
                                   "Time/Step=0.1", "Adaptivity/Max unknowns=6000")
        self.assert_close(late["solution"]["integral"], 0.45, 0.01)
        for datum in ("Boundary left/Value=exp(-(y - 0.677)^2/1e-6)",
                      f"Equation/Initial value={spot}",
                      "Equation/Diffusion=if(abs(x - 0.31) < 1e-3, 1e-6, 1)"):
            self.assertIn("resolve it",
                          self.warnings_of("Mesh/Subdivisions=4", "Boundary left/Type=neumann",
                                           datum, "Time/End=1", "Time/Step=1"))
