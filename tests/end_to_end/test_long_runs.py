"""Time stepping at the ends of the range of numbers, and from rough starts."""

import math

from harness import ProgramTest

ROD = ["Dimension=1", "Mesh/Subdivisions=16"]
COOLING = [*ROD, "Equation/Initial value=sin(pi*x)", "Boundary all/Value=0"]


class LongRuns(ProgramTest):
    def test_a_solution_decays_to_zero(self):
        # The solution, exp(-pi^2 t), passes through the smallest numbers there are.
        for scheme in ("backward-euler", "bdf", "sdirk"):
            result = self.solve(None, *COOLING, "Time/End=200", "Time/Step=0.1",
                                f"Time/Scheme={scheme}")
            self.assertLess(abs(result["solution"]["max"]), 1e-100)

    def test_step_control_seldom_rejects_a_smooth_solution(self):
        for order in range(1, 6):
            result = self.solve(None, *COOLING, "Time/End=1e9", "Time/Step=1e-3",
                                "Time/Tolerance=1e-4", f"Time/bdf/Order={order}")
            self.assertLess(result["rejected_steps"], 0.2 * result["steps"], order)

    def test_a_late_start_is_like_an_early_one(self):
        result = self.solve(None, *COOLING, "Time/Start=1.7e9", "Time/End=1.7e9 + 0.5",
                            "Time/Step=0.005", "Output/Interval=0.05")
        self.assertEqual(result["steps"], 100)
        self.assert_close(result["solution"]["max"], math.exp(-0.5 * math.pi ** 2), 5e-3)

    def test_crank_nicolson_starts_on_a_stiff_obstacle(self):
        bump = "0.5 - 8*(x - 0.5)^2"
        result = self.solve(None, *ROD, f"Equation/Obstacle={bump}", "Boundary all/Value=0",
                            f"Equation/Initial value=max(0, {bump})", "Time/End=0.05",
                            "Discretization/Obstacle penalty=1e-8", "Time/Step=0.005",
                            "Time/Scheme=crank-nicolson")
        self.assert_close(result["solution"]["max"], 0.5, 0.02)
