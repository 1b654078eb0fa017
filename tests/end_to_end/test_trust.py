"""Solvers stop when the answer is right, no data is passed over, and a doubtful run says so."""
# ctest: slow

import math

from harness import ProgramTest

BAR = ("Dimension=1", "Mesh/Subdivisions=10")


class TrustTest(ProgramTest):
    def silent(self, *settings, **options):
        result = self.solve(None, *settings, **options)
        self.assertNotIn("warnings", result)
        return result

    def probe(self, *settings, **options):
        return self.silent(*settings, **options)["solution"]["probes"][0]

    def warnings(self, *settings, **options):
        return " ".join(self.solve(None, *settings, **options).get("warnings", []))


class Solvers(TrustTest):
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
        for size in (8, 40):
            self.assert_close(self.probe(f"Mesh/Subdivisions={size}", "Boundary left/Value=30",
                                         "Boundary right/Value=0", "Output/Probes=0.3, 0.3",
                                         "Equation/Diffusion=if(x > 0.25 && x < 0.5, 6e7, 1e-4)"),
                              20, 1e-5)

    def test_rounding_is_named(self):
        self.assertIn("rounding", self.warnings(
            "Mesh/Subdivisions=8", "Boundary left/Value=30", "Boundary right/Value=0",
            "Equation/Diffusion=if(x < 0.25 || (x > 0.5 && x < 0.75), 1e10, 1e-10)").lower())

    def test_the_level_does_not_hide_an_error(self):
        # The peak of -laplace u = 1 on the unit square.
        self.assert_close(self.probe("Mesh/Subdivisions=24", "Equation/Source=1",
                                     "Output/Probes=0.5, 0.5",
                                     "Boundary all/Value=1e9") - 1e9, 0.07367135, 1e-4)
        self.launch(None, "Mesh/Subdivisions=4", "Equation/Source=10*exp(u - 1e9)",
                    "Boundary all/Value=1e9", status=1)

    def test_a_steady_problem_finds_its_own_start(self):
        middle = ((300 ** -0.3 + 600 ** -0.3) / 2) ** (-1 / 0.3)
        self.assert_close(self.probe(*BAR, "Equation/Diffusion=(300/u)^1.3",
                                     "Boundary left/Value=300",
                                     "Boundary right/Value=600", "Output/Probes=0.5"), middle, 1e-4)
        self.assert_close(self.probe(*BAR, "Equation/Diffusion=200", "Output/Probes=1",
                                     "Boundary left/Type=neumann", "Boundary left/Value=1361",
                                     "Boundary right/Type=neumann",
                                     "Boundary right/Value=-5e-8*u^4"),
                          (1361 / 5e-8) ** 0.25, 1e-7)

    def test_continuation_finds_what_newton_does_not(self):
        # The source is level at the first guess, so that the Jacobian is singular there.
        settings = [*BAR, "Equation/Source=2 - (u - 1)^3", "Equation/Initial value=1"]
        result = self.silent(*settings)
        self.assert_close(result["solution"]["integral"], 1 + 2 ** (1 / 3), 1e-8)
        self.assertGreater(result["solver"]["continuation_steps"], 0)
        self.launch(None, *settings, "Solver/Continuation=false", status=1)

    def test_a_stiff_obstacle_lets_go(self):
        self.assert_close(self.probe("Mesh/Subdivisions=16", "Equation/Source=40",
                                     "Boundary all/Value=0",
                                     "Equation/Obstacle=0.5 - 8*((x - 0.5)^2 + (y - 0.5)^2)",
                                     "Discretization/Obstacle penalty=1e-14",
                                     "Output/Probes=0.5, 0.5"),
                          40 * 0.07367135, 1e-4)

    def test_the_obstacle_holds_in_the_first_step_and_does_not_know_the_end(self):
        settings = [*BAR, "Equation/Obstacle=0", "Equation/Initial value=3",
                    "Equation/Source=-10*u - 1",
                    "Time/Step=1"]
        first = self.solve(None, *settings, "Time/End=1", "Discretization/Obstacle penalty=1e-8")
        self.assertGreater(first["solution"]["min"], -1e-6)
        depths = [self.solve(None, *settings, "Equation/Diffusion=0", "Equation/Source=-1",
                             f"Time/End={end}")["solution"]["min"] for end in (20, 200)]
        self.assert_close(depths[0], depths[1], 1e-6)

    def test_floating_problems(self):
        self.assert_close(self.probe("Dimension=1", "Mesh/Lower corner=-6", "Mesh/Upper corner=6",
                                     "Mesh/Subdivisions=64", "Equation/Convective flux=-x*u",
                                     "Equation/Mean value=1/12", "Output/Probes=0"),
                          1 / math.sqrt(2 * math.pi), 1e-3)
        self.assertLess(self.silent("Mesh/Subdivisions=4", "Equation/Exact solution=1 + x^2*y",
                                    "Boundary all/Type=neumann")["errors"]["L2"], 1e-9)
        self.assertIn("balance", self.warnings("Mesh/Geometry=ball", "Mesh/Refinements=1",
                                               "Discretization/Degree=1",
                                               "Equation/Source=x + 0.02"))


class Data(TrustTest):
    def test_every_pulse_and_switch_is_met(self):
        heater = "if(t - 600*floor(t/600) > 300 && t - 600*floor(t/600) < 360, 1, 0)"
        for control in (["Time/Tolerance=1e-5"], ["Time/Step=250"],
                        ["Time/Step=60", "Time/Scheme=crank-nicolson"]):
            result = self.silent(*BAR, f"Equation/Source={heater}", "Time/End=3600", *control)
            self.assert_close(result["solution"]["integral"], 360, 1e-9)
        for scheme in ("bdf", "sdirk"):
            result = self.silent(*BAR, "Boundary left/Type=neumann", f"Time/Scheme={scheme}",
                                 "Boundary left/Value=exp(-((t - 700)/0.2)^2)", "Time/End=1000",
                                 "Time/Tolerance=1e-6")
            self.assert_close(result["solution"]["integral"], 0.2 * math.sqrt(math.pi), 1e-3)
            self.assertLess(result["steps"], 3000)

    def test_fixed_steps_that_pass_over_a_pulse_say_so(self):
        self.assertIn("resolve", self.warnings(*BAR, "Equation/Source=exp(-((t - 705)/0.2)^2)",
                                               "Time/End=1000", "Time/Step=10"))

    def test_steps_land_on_stops(self):
        self.assertEqual(self.silent(*BAR, "Equation/Source=1", "Time/End=1", "Time/Step=0.5",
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
            self.assertRegex(self.warnings(*common), r"Source: .*resolve it near \(0.31")
            found = self.silent(*common, "Adaptivity/Max unknowns=6000", ranks=2)
            self.assert_close(found["balance"]["source"], 1, 0.01)
        late = self.silent("Mesh/Subdivisions=4", f"Equation/Source=if(t > 0.55, {spot}, 0)",
                           "Time/End=1",
                           "Time/Step=0.1", "Adaptivity/Max unknowns=6000")
        self.assert_close(late["solution"]["integral"], 0.45, 0.01)
        for datum in ("Boundary left/Value=exp(-(y - 0.677)^2/1e-6)",
                      f"Equation/Initial value={spot}",
                      "Equation/Diffusion=if(abs(x - 0.31) < 1e-3, 1e-6, 1)"):
            self.assertIn("resolve it",
                          self.warnings("Mesh/Subdivisions=4", "Boundary left/Type=neumann",
                                        datum, "Time/End=1", "Time/Step=1"))


class Audit(TrustTest):
    def test_an_overshoot_is_named_with_its_cure(self):
        step = [*BAR, "Equation/Diffusion=1e-6", "Equation/Convective flux=u",
                "Boundary left/Value=1",
                "Boundary right/Type=outflow", "Time/End=0.5", "Time/Step=0.01"]
        self.assertRegex(self.warnings(*step), "below 1: .*resolve.*Upper bound")

    def test_an_unresolved_layer_and_a_thin_flame_are_named(self):
        self.assertIn("resolve",
                      self.warnings(*BAR, "Equation/Source=-1e6*u", "Boundary left/Value=1"))
        self.assertIn("reaction front", self.warnings(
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
                self.assertLess(self.silent("Mesh/Subdivisions=8", *settings)["balance"]["defect"],
                                1e-6)

    def test_input_that_is_likely_a_mistake(self):
        self.assertIn("temperature",
                      self.warnings("Equation/Diffusion=1 + T", "Boundary all/Value=0"))
        self.assertIn("no problem", self.warnings())
        self.assertIn("no cell", self.warnings("Mesh/Refine where=abs(x - 0.3) < 1e-3",
                                               "Mesh/Local refinements=1", "Boundary all/Value=0"))

    def test_a_root_of_a_solution_that_is_really_negative_fails(self):
        self.assertIn("Source: is not finite", self.launch(
            None, *BAR, "Equation/Source=sqrt(u) - 1", "Time/End=1", "Time/Step=0.1", status=1))

    def test_a_probe_outside_a_coarse_disc_is_refused(self):
        disc = ["Mesh/Geometry=ball", "Equation/Exact solution=1 + x"]
        for degree in (1, 2):
            self.assertIn("outside", self.launch(None, *disc, f"Discretization/Degree={degree}",
                                                 "Output/Probes=1.03, 0.1", status=2))
        self.assert_close(self.probe(*disc, "Output/Probes=cos(0.4), sin(0.4)"), 1 + math.cos(0.4),
                          1e-6)
