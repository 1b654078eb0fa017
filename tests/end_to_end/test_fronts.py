"""Melting, infiltration, shocks and saturating sinks come out right with default settings."""
# ctest: slow

import math
import sys
from pathlib import Path

from harness import PRM, SALTUS, SOURCE, ProgramTest

sys.path.append(str(SOURCE / "tests" / "verification"))
import fronts  # noqa: E402
import papers  # noqa: E402

FRONTS = fronts.Fronts(papers.Papers(Path(SALTUS)).run)
NEUMANN = PRM / "fronts" / "neumann.prm"
CELIA = PRM / "fronts" / "celia.prm"
SHOCK = PRM / "fronts" / "buckley-leverett.prm"
# The temperatures of NEUMANN span 25 K; its root mean square error may be a hundredth of that.
NEUMANN_TOLERANCE = 0.01 * 25
ICE_LAWS = ["Equation/Capacity=1000*(4200 + if(abs(u - 273.15) < 0.5, 334000, 0))",
            "Equation/Diffusion=if(u < 273.15, 2.2, 0.6)"]
COLD_START = ["Equation/Initial value=268.15", "Time/End=1200", "Time/Step=60"]


# Front cells are of first order, so a rate of 0.8 is asked of them.
class Convergence(ProgramTest):
    def test_neumann_also_on_skewed_cells(self):
        for shape in ("intervals", "quadrilaterals", "triangles"):
            # Rounding decides some front cells, and moves one error by a quarter.
            errors = [FRONTS.neumann_error(level, shape) for level in range(4)]
            self.assertLess(errors[1], NEUMANN_TOLERANCE, shape)
            self.assertGreater(fronts.mean_rate(errors), 0.8, shape)
            self.assertLess(errors[3], errors[2], shape)

    def test_melting_with_steps_far_beyond_the_time_of_diffusion_across_a_cell(self):
        # That time is 0.02 s in the ice, and the front crosses up to 28 cells in a step.
        result = self.solve(NEUMANN, "Mesh/Subdivisions=640", "Time/Step=1200")
        self.assertLess(result["errors"]["L2"] / math.sqrt(result["measure"]),
                        NEUMANN_TOLERANCE / 10)
        # The front crosses 147 cells in all, and Newton's method takes a few iterations for each.
        self.assertLess(result["solver"]["newton_iterations"], 10 * 147)

    def test_celia(self):
        errors = [FRONTS.celia_error(level) for level in range(3)]
        self.assertLess(errors[1], 0.03)
        self.assertGreater(fronts.mean_rate(errors), 0.8)

    def test_buckley_leverett(self):
        self.assertGreater(fronts.mean_rate([FRONTS.shock_error(level) for level in range(3)]), 0.8)

    def test_a_shock_that_crosses_many_cells_in_a_step_keeps_to_entropy(self):
        # A shock of the wrong height would be off by 0.04 and more, on any mesh.
        self.assertLess(FRONTS.shock_error(3, "Time/Step=0.005"), 0.015)


class Fronts(ProgramTest):
    def test_shapes_operators_and_ranks_agree_with_a_bar(self):
        bar = self.solve(CELIA, "Time/End=14400", "Output/Probes=0.9")
        for dimension, settings, ranks in [
                (2, ["Mesh/Cell shape=simplex"], 3),
                (2, ["Solver/Operator=matrix-free", "Mesh/Refine where=x > 0.8 && y < 0.01",
                     "Mesh/Local refinements=1"], 1),
                (2, ["Solver/Operator=assembled", "Solver/Preconditioner=multigrid"], 2),
                (3, ["Solver/Operator=matrix-free"], 3),
                (3, ["Mesh/Cell shape=simplex", "Discretization/Degree=1"], 1)]:
            with self.subTest(settings):
                flux = next(line.split("=", 1)[1] for line in CELIA.read_text().splitlines()
                            if "Convective flux" in line)
                more = dimension - 1
                result = self.solve(
                    CELIA, "Time/End=14400", f"Dimension={dimension}", *settings,
                    "Mesh/Upper corner=1" + ", 0.04" * more, "Mesh/Subdivisions=50" + ", 2" * more,
                    f"Equation/Convective flux={flux}" + ", 0" * more,
                    "Output/Probes=0.9" + ", 0.013" * more, ranks=ranks)
                self.assert_close(result["solution"]["probes"][0], bar["solution"]["probes"][0],
                                  0.01)
                self.assert_close(result["balance"]["stored"] / result["measure"],
                                  bar["balance"]["stored"], 0.02)
                self.assertLess(result["balance"]["defect"], 1e-8)

    def test_a_disc_melts_like_its_radial_equation_on_curved_adaptive_cells(self):
        # Both laws times the radius x give the radial equation.
        radial = self.solve(None, *COLD_START, "Dimension=1", "Mesh/Upper corner=0.02",
                            "Mesh/Subdivisions=200", "Boundary right/Value=293.15",
                            *(law.replace("=", "=x*", 1) for law in ICE_LAWS))
        for settings, ranks in [(["Mesh/Refinements=3"], 1),
                                (["Mesh/Refinements=2", "Adaptivity/Max unknowns=4000",
                                  "Adaptivity/Interval=2"], 3)]:
            disc = self.solve(None, *ICE_LAWS, *COLD_START, "Boundary all/Value=293.15",
                              "Mesh/Geometry=ball", "Mesh/Radius=0.02", *settings, ranks=ranks)
            self.assert_close(disc["balance"]["stored"], 2 * math.pi * radial["balance"]["stored"],
                              0.02)
            self.assertLess(disc["balance"]["defect"], 1e-8)

    def test_every_discontinuous_form_treats_a_front(self):
        for form in ("nipg", "iipg", "baumann-oden", "wopsip", "wopnip"):
            result = self.solve(NEUMANN, f"Discretization/Form={form}")
            self.assertLess(result["errors"]["L2"] / math.sqrt(result["measure"]),
                            NEUMANN_TOLERANCE, form)
            self.assertGreater(result["stabilization"]["cells_max"], 0)

    def test_a_method_that_cannot_treat_a_front_says_so(self):
        for setting in ("Discretization/Form=continuous", "Discretization/Stabilization=none",
                        "Discretization/Penalty=1"):
            result = self.solve(SHOCK, setting, "Equation/Diffusion=1e-4", "Time/End=0.1")
            self.assertEqual(result["stabilization"]["cells_max"], 0)
            self.assertRegex(" ".join(result["warnings"]), "front.*resolve", setting)

    def test_two_materials_in_series(self):
        # The Kirchhoff potentials are u^3 / 3 and 10 u^3 / 3, so the flux is 1 / (3 * 0.55).
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=20", "Boundary left/Value=1",
                            "Boundary right/Value=0", "Equation/Diffusion=if(x < 0.5, 1, 10)*u^2")
        self.assert_close(result["boundary_flux"]["left"], 1 / 1.65, 0.002)

    def test_convection_and_diffusion_across_an_interface(self):
        # With u = 1 + x, the whole flux F - A u' is 0 on both sides.
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=4", "Equation/Source=0",
                            "Equation/Exact solution=1 + x", "Equation/Diffusion=if(x < 0.5, 1, 9)",
                            "Equation/Convective flux=if(x < 0.5, 1, 9)")
        self.assertLess(result["errors"]["max"], 1e-8)

    def test_saturating_sinks(self):
        # The first integral of the steady state gives the inflow.
        for source, inflow in [("-100*u/(0.01 + u)", math.sqrt(200 * (1 - 0.01 * math.log(101)))),
                               ("-100*sqrt(u)", math.sqrt(400 / 3)), ("if(u > 0, -50, 0)", 10)]:
            for settings in ([], ["Equation/Initial value=1", "Time/End=1", "Time/Step=0.02"]):
                with self.subTest(source=source, settings=settings):
                    result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=40", *settings,
                                        f"Equation/Source={source}", "Boundary left/Value=1")
                    self.assert_close(result["boundary_flux"]["left"], inflow, 0.01)
                    self.assertGreater(result["solution"]["min"], -0.005)

    def test_a_ponded_clay(self):
        conductivity = ("if(u < 0, 4.8*sqrt((1 + (0.008*abs(u))^n)^(-m))"
                        "*(1 - (1 - 1/(1 + (0.008*abs(u))^n))^m)^2, 4.8)")
        result = self.solve(
            None, "Dimension=1", "Constants=n = 1.09, m = 1 - 1/n", "Mesh/Upper corner=100",
            "Mesh/Subdivisions=50", "Equation/Storage=0.312*(1 + (0.008*abs(min(u, 0)))^n)^(-m)",
            f"Equation/Diffusion={conductivity}", f"Equation/Convective flux={conductivity}",
            "Equation/Initial value=-1000", "Boundary left/Value=0", "Boundary right/Type=outflow",
            "Time/End=0.5", "Time/Step=0.02")
        # The inflow falls towards the saturated conductivity.
        self.assertTrue(4.8 * 0.5 < result["balance"]["stored"] < 1.5 * 4.8 * 0.5)

    def test_convection_in_the_source(self):
        bump = "exp(-((x - t - 0.25)/0.08)^2)"
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=50", "Equation/Diffusion=0",
                            "Equation/Source=-ux", f"Equation/Exact solution={bump}",
                            "Time/End=0.5", "Time/Step=0.001")
        self.assertLess(result["errors"]["max"], 0.01)
        self.assertLess(result["balance"]["defect"], 1e-10)

    def test_a_diffusion_that_jumps_inside_cells_is_stable(self):
        for diffusion in ("if((x - 0.5)^2 + (y - 0.5)^2 < 0.1, 1e6, 1)",
                          "if(x + y < 0.93, 1000, 1), 0; 0, if(x < 0.51, 1, 1e4)"):
            for shape in ("hypercube", "simplex"):
                result = self.solve(None, "Mesh/Subdivisions=8", f"Mesh/Cell shape={shape}",
                                    f"Equation/Diffusion={diffusion}", "Equation/Source=1",
                                    "Boundary all/Value=0", "Time/End=2e-4", "Time/Step=2e-6")
                # The energy inequality bounds the L2 norm by t.
                self.assertTrue(0 < result["solution"]["integral"] < 2e-4)
                self.assertLess(max(result["solution"]["max"], -result["solution"]["min"]), 4e-4)

    def test_a_smooth_solution_keeps_its_order_however_coarse(self):
        for laws in (["Equation/Capacity=1 + u^2", "Equation/Diffusion=exp(2*u)"],
                     ["Equation/Storage=u + u^3", "Equation/Diffusion=1 + 10*u^2"]):
            study = self.solve(None, *laws, "Equation/Exact solution=(1 + t)*sin(3*x + y)",
                               "Mesh/Subdivisions=3", "Discretization/Degree=3", "Time/End=0.02",
                               "Time/Step=0.002", "Convergence/Levels=3", command="converge")
            self.assertGreater(study["convergence"]["rates"]["L2"], 3.7)
            for level in study["convergence"]["levels"]:
                self.assertEqual(level["stabilization"]["cells_max"], 0)
            self.assertNotIn("warnings", study)

    def test_a_steady_smooth_solution_is_released_from_the_fronts_on_its_way(self):
        # The potential exp(2 u) / 2 is linear.
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=4",
                            "Equation/Diffusion=exp(2*u)",
                            "Boundary left/Value=0", "Boundary right/Value=1",
                            "Discretization/Degree=4",
                            "Equation/Initial value=-2", "Output/Probes=0.4")
        self.assertEqual(result["stabilization"]["cells_max"], 0)
        self.assert_close(result["solution"]["probes"][0], math.log(0.6 + 0.4 * math.e ** 2) / 2,
                          1e-4)
