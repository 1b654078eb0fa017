"""The history, integrals, lines, the flux in frames, sweeps and the report."""

import csv
import math
import re
import signal
import subprocess

import meshio

from harness import ProgramTest

DECAY = ["Mesh/Subdivisions=6", "Equation/Initial value=sin(pi*x)", "Boundary left, right/Value=0",
         "Time/Step=0.002", "Output/Probes=0.5, 0.3", "Integral energy/Integrand=u^2"]
BAR = ["Dimension=1", "Constants=k = 1, K = 5, q = 8*k^2", "Equation/Diffusion=k",
       "Equation/Source=q",
       "Boundary all/Value=0", "Output/Probes=0.5"]


class Results(ProgramTest):
    def rows(self, name):
        with open(self.out / name, newline="") as file:
            return list(csv.DictReader(file))

    def test_the_history_has_each_step_and_ends_with_the_summary(self):
        result = self.solve(None, *DECAY, "Time/End=0.1", ranks=2)
        rows = self.rows("history.csv")
        self.assertEqual([int(row["steps"]) for row in rows], list(range(51)))
        for row in rows[1:]:
            decay = math.exp(-math.pi ** 2 * float(row["time"]))
            self.assert_close(float(row["integrals.energy"]), decay ** 2 / 2, 1e-3)
            self.assert_close(float(row["boundary_flux.left"]), -math.pi * decay, 3e-3)
            self.assertAlmostEqual(float(row["balance.stored"]), 2 / math.pi * (decay - 1),
                                   delta=1e-3)
        for key, text in rows[-1].items():
            value = result
            for part in key.split("."):
                value = value[int(part) if part.isdigit() else part]
            self.assertAlmostEqual(float(text), value, delta=1e-9, msg=key)

    def test_a_restart_doubles_and_loses_no_row(self):
        settings = [*DECAY, "Output/Checkpoint interval=10"]
        self.solve(None, *settings, "Time/End=0.05")
        # As after a kill: the rows are ahead of the checkpoint, and the last is cut short.
        (self.out / "checkpoint-previous.saltus").replace(self.out / "checkpoint.saltus")
        with open(self.out / "history.csv", "a") as file:
            file.write("0.01")
        self.solve(None, *settings, "Time/End=0.1", "Integral mass/Integrand=u", resume=True,
                   ranks=2)
        rows = self.rows("history.csv")
        self.assertEqual([int(row["steps"]) for row in rows], list(range(51)))
        self.assertEqual([row["integrals.mass"] != "" for row in rows], [False] * 21 + [True] * 30)

    def test_integrals_lines_and_the_flux(self):
        result = self.solve(None, "Mesh/Geometry=L-shape", "Equation/Exact solution=x^2 + y",
                            "Equation/Diffusion=2", "Equation/Convective flux=u, 0",
                            "Material west/Where=x < 0", "Integral a/Integrand=ux*y",
                            "Integral a/Over=west", "Integral b/Integrand=ux*nx + uy*ny",
                            "Integral b/Over=boundary", "Integral c/Integrand=1",
                            "Line cut/From=-1, -0.5", "Line cut/To=1, -0.5", "Line cut/Points=5",
                            ranks=3)
        for name, value in {"a": 0, "b": 6, "c": 3}.items():
            self.assertAlmostEqual(result["integrals"][name], value)
        line = self.rows("line-cut.csv")
        self.assertEqual([row["u"] and round(float(row["u"]), 9) for row in line],
                         [0.5, -0.25, -0.5, "", ""])
        frame = meshio.read(self.out / "solution-00000.vtu")
        for (x, y, _), flux in zip(frame.points, frame.point_data["flux"]):
            self.assertAlmostEqual(math.dist(flux, (x * x + y - 4 * x, -2, 0)), 0)
        self.assertIn("no material or boundary 'east'", self.launch(
            None, "Integral a/Integrand=1", "Integral a/Over=east", status=2))

    def test_one_constant_changes_and_later_ones_follow(self):
        self.assert_close(self.solve(None, *BAR, "Constants/k=3")["solution"]["probes"][0], 3, 1e-9)
        self.assertIn("no such constant", self.launch(None, *BAR, "Constants/Q=3", status=2))

    def test_a_sweep_goes_on_after_a_failure(self):
        for ranks in (1, 2):
            self.launch(None, *BAR, command="sweep", ranks=ranks,
                        options=["--vary", "k=-pi,max(1, 2),4", "--vary",
                                 "Discretization/Degree=0,2"])
            rows = self.rows("sweep.csv")
            self.assertEqual([row["status"] for row in rows],
                             ["failed"] * 3 + ["ok", "failed", "ok"])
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
        self.assertEqual([row["steps"] for row in self.rows("sweep.csv")], ["200"] * 4)

    def test_the_report_slices_through_the_extreme(self):
        self.solve(None, "Dimension=3", "Mesh/Subdivisions=4", "Equation/Diffusion=1e-9",
                   "Time/End=1",
                   "Equation/Source=exp(-9*((x - 0.25)^2 + (y - 0.75)^2 + (z - 1)^2))",
                   "Time/Step=0.5",
                   "Output/Interval=0.5", "Line <b>/From=0, 0, 0", "Line <b>/To=1, 1, 1", ranks=2)
        page = (self.out / "report.html").read_text()
        self.assertRegex(page, r"through the value [01]\.\d+ at \(0.25, 0.75, 1\)")
        self.assertEqual(page.count('type="radio"'), 3)
        titles = re.findall("<h2>(.*?)</h2>", page)
        order = ["Solution and mesh", "Results", "Frames", "Balance", "Line &#60;b&#62;",
                 "Mesh and solver"]
        self.assertEqual([title for title in titles if title in order], order)
