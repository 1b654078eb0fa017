"""The sweep command, and the change of one constant that it rests on."""

import signal
import subprocess

from harness import ProgramTest

# The peak of the parabola is q / (8 k) = k. K differs from k by its case alone.
BAR = ["Dimension=1", "Constants=k = 1, K = 5, q = 8*k^2", "Equation/Diffusion=k",
       "Equation/Source=q", "Boundary all/Value=0", "Output/Probes=0.5"]
DECAY = ["Mesh/Subdivisions=6", "Equation/Initial value=sin(pi*x)", "Boundary left, right/Value=0",
         "Time/Step=0.002", "Output/Probes=0.5, 0.3", "Integral energy/Integrand=u^2"]


class Sweeps(ProgramTest):
    def test_one_constant_changes_and_later_ones_follow(self):
        self.assert_close(self.solve(None, *BAR, "Constants/k=3")["solution"]["probes"][0], 3, 1e-9)
        self.assertIn("no such constant", self.launch(None, *BAR, "Constants/Q=3", status=2))

    def test_a_sweep_goes_on_after_a_failure(self):
        for ranks in (1, 2):
            self.launch(None, *BAR, command="sweep", ranks=ranks,
                        options=["--vary", "k=-pi,max(1, 2),4", "--vary",
                                 "Discretization/Degree=0,2"])
            rows = self.csv_rows("sweep.csv")
            self.assertEqual([row["status"] for row in rows],
                             ["failed"] * 3 + ["ok", "failed", "ok"])
            # The apostrophe keeps a spreadsheet from reading a formula.
            self.assertEqual([row["k"] for row in rows[::2]], ["'-pi", "max(1, 2)", "4"])
            self.assertIn("negative", rows[1]["message"])
            self.assert_close(float(rows[5]["solution.probes.0"]), 4, 1e-9)
            self.assertEqual(self.summary()["sweep"], {"runs": 6, "failed": 4})
        self.launch(None, *BAR, command="sweep", options=["--vary", "Mesh/Size=1,2"], status=2)

    def test_a_stopped_sweep_keeps_its_finished_runs(self):
        settings = [*DECAY, "Mesh/Refinements=2", "Time/End=0.4"]
        options = ["--vary", "Equation/Diffusion=1,2,3,4"]
        with subprocess.Popen(self.command(None, settings, "sweep", options=options), text=True,
                              stdout=subprocess.PIPE) as process:
            next(line for line in process.stdout if "run-001" in line)
            process.send_signal(signal.SIGUSR1)
            process.communicate()
        self.assertIn("stopped", self.summary())
        first = (self.out / "run-001" / "summary.json").read_text()
        self.launch(None, *settings, command="sweep", options=[*options, "--continue"])
        self.assertEqual((self.out / "run-001" / "summary.json").read_text(), first)
        self.assertEqual([row["steps"] for row in self.csv_rows("sweep.csv")], ["200"] * 4)
