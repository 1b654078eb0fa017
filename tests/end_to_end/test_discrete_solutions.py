"""Options of the discretization, each on a problem whose discrete solution has a closed form.

The closed form differs with and without the option, so it also shows that the option was used.
"""

import math

from harness import ProgramTest


def bdf_decay(step, orders):
    """The end value for u' = -u and u(0) = 1, after one step of BDF of each of the orders."""
    alphas = {1: (1, -1), 2: (3 / 2, -2, 1 / 2), 3: (11 / 6, -3, 3 / 2, -1 / 3)}
    newest_first = [1.0]
    for order in orders:
        leading, *others = alphas[order]
        past = sum(alpha * u for alpha, u in zip(others, newest_first))
        newest_first.insert(0, -past / (leading + step))
    return newest_first[0]


class Startup(ProgramTest):
    def decay(self, startup, steps):
        """u(1) for u' = -u and u(0) = 1, by BDF3."""
        return self.solve_cleanly("Dimension=1", "Equation/Source=-u", "Equation/Initial value=1",
                                  "Time/End=1", f"Time/Step=1/{steps}", "Time/bdf/Order=3",
                                  f"Time/Startup={startup}")["solution"]["integral"]

    def test_the_ramp_takes_bdf1_then_bdf2_then_bdf3(self):
        self.assert_close(self.decay("ramp", 5), bdf_decay(1 / 5, [1, 2, 3, 3, 3]), 1e-10)

    def test_the_ramp_costs_an_order_and_the_default_does_not(self):
        # The one step of BDF1 leaves an error of second order.
        for startup, order in (("ramp", 2), ("auto", 3)):
            coarse, fine = (abs(self.decay(startup, steps) - math.exp(-1)) for steps in (40, 80))
            self.assertAlmostEqual(math.log2(coarse / fine), order, delta=0.1, msg=startup)


class MassLumping(ProgramTest):
    H = 1 / 8
    STEP = 0.01
    STEPS = 5

    def peak(self, *settings, **options):
        """The middle of a product of sines after STEPS of backward Euler, on linear elements."""
        return self.solve(None, "Discretization/Form=continuous", "Discretization/Degree=1",
                          "Discretization/Initial projection=interpolation", "Boundary all/Value=0",
                          f"Mesh/Subdivisions={1 / self.H}", "Time/Scheme=backward-euler",
                          f"Time/Step={self.STEP}", f"Time/End={self.STEPS * self.STEP}", *settings,
                          **options)["solution"]["probes"][0]

    def assert_decays_by(self, peak, eigenvalue):
        self.assert_close(peak, (1 + self.STEP * eigenvalue) ** -self.STEPS, 1e-9)

    def test_a_sine_decays_by_the_eigenvalue_of_its_mass_matrix(self):
        cosine = math.cos(math.pi * self.H)
        stiffness = 2 * (1 - cosine) / self.H ** 2
        for lumping, mass in (("true", 1), ("false", (2 + cosine) / 3)):
            with self.subTest(lumping=lumping):
                self.assert_decays_by(
                    self.peak("Dimension=1", "Equation/Initial value=sin(pi*x)",
                              "Output/Probes=0.5", f"Discretization/Mass lumping={lumping}"),
                    stiffness / mass)

    def test_lumped_right_triangles_give_the_five_point_stencil(self):
        self.assert_decays_by(
            self.peak("Mesh/Cell shape=simplex", "Equation/Initial value=sin(pi*x)*sin(pi*y)",
                      "Output/Probes=0.5, 0.5", "Discretization/Mass lumping=true", ranks=2),
            4 * (1 - math.cos(math.pi * self.H)) / self.H ** 2)


class PenaltyRamp(ProgramTest):
    def test_what_coarsening_takes_falls_like_1_over_the_penalty(self):
        # Linear elements for -u'' = 2 put a hat of height h^2 on each pair of cells. Its energy is
        # 2/h, and the penalty sigma h [u']^2 adds 4 sigma/h, so the hat shrinks by 1 + 2 sigma.
        # Coarsening leaves only its mean, and so takes its height over sqrt(12), in L2.
        h = 1 / 8
        for weight in (1e-3, 4e-3):
            for steps, sigma in ((0, weight), (4, 1000 * weight)):
                with self.subTest(weight=weight, steps=steps):
                    result = self.solve(
                        None, "Dimension=1", "Mesh/Subdivisions=4", "Mesh/Refinements=1",
                        "Equation/Source=2", "Equation/Initial value=x*(1 - x)",
                        "Boundary all/Value=0", "Discretization/Degree=1",
                        "Discretization/Form=multipenalty",
                        f"Discretization/multipenalty/Weights={weight}",
                        # Values hardly jump, each step ends in the steady state, and all cells
                        # ask to be coarsened.
                        "Discretization/Penalty factor=1000", "Time/Scheme=backward-euler",
                        "Time/Step=1e4", "Time/End=8e4", "Adaptivity/Tolerance=1e4",
                        "Adaptivity/Interval=1", f"Adaptivity/Penalty ramp steps={steps}")
                    self.assertEqual(result["cells"], 4)
                    # The penalties between the pairs change this by a few times the weight.
                    self.assert_close(result["adaptivity"]["transfer_error"],
                                      h ** 2 / math.sqrt(12) / (1 + 2 * sigma), 0.03)
