"""The commands run, check, converge, analyze and parameters, where each works as it should."""

import subprocess

from harness import SALTUS, SOURCE, ProgramTest

POISSON = ["Mesh/Subdivisions=4", "Equation/Source=1", "Boundary left/Value=0"]


class Commands(ProgramTest):
    def test_only_an_unstable_penalty_gets_a_warning(self):
        least = self.solve(None, *POISSON, command="analyze")["analysis"]["minimal_penalty"]
        self.assertTrue((self.out / "least-stable-mode.vtu").exists())
        for factor, warns in [(0.9, True), (1.1, False)]:
            output = self.launch(None, *POISSON, f"Discretization/Penalty={factor * least}")
            self.assertEqual("too small to be stable" in output, warns, output)

    def test_analysis_does_not_depend_on_units(self):
        conditions = []
        for diffusion in (1e-9, 1, 1e7):
            output = self.launch(None, *POISSON, f"Equation/Diffusion={diffusion}",
                                 command="analyze")
            self.assertNotIn("singular", output)
            conditions.append(self.summary()["analysis"]["condition"])
        self.assert_close(min(conditions), max(conditions), 1e-5)

    def test_check_solves_nothing(self):
        self.assertIn("set Source = 1", self.launch(None, *POISSON, command="check"))
        self.assertFalse(self.out.exists())

    def test_a_run_sets_up_a_linear_problem_once(self):
        solver = self.solve(None, *POISSON, "Time/End=1", "Time/Step=0.01",
                            "Time/Scheme=sdirk")["solver"]
        self.assertEqual((solver["jacobian_setups"], solver["preconditioner_setups"]), (1, 1))

    def test_converge_compares_levels_without_an_exact_solution(self):
        study = self.solve(None, *POISSON, "Equation/Source=cos(pi*y)*sin(pi*x/2)",
                           command="converge")["convergence"]
        self.assertAlmostEqual(study["rates"]["L2"], 3, delta=0.1)
        self.assertAlmostEqual(float(self.csv_rows("convergence.csv")[-1]["L2 rate"]),
                               study["rates"]["L2"], places=6)
        # The heading, and a row for each of the four levels.
        self.assertEqual((self.out / "convergence.tex").read_text().count(r"\\"), 5)

    def test_converge_by_degree_falls_exponentially(self):
        levels = self.solve(None, "Equation/Exact solution=exp(x*y)", "Convergence/Refine=degree",
                            command="converge")["convergence"]["levels"]
        self.assertGreater(len(levels), 2)
        for before, after in zip(levels, levels[1:]):
            self.assertLess(after["errors"]["L2"], 0.2 * before["errors"]["L2"])

    def test_the_parameter_reference_is_current(self):
        reference = subprocess.run([SALTUS, "parameters", "--markdown"], capture_output=True,
                                   text=True, check=True).stdout
        self.assertEqual((SOURCE / "doc" / "parameters.md").read_text(), reference,
                         "Run: build/saltus parameters --markdown > doc/parameters.md")
