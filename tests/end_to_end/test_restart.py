"""A run that is stopped or killed goes on, on any number of ranks, as if it had not been."""

import json
import os
import shutil
import signal
import subprocess
import time
import xml.etree.ElementTree as xml

from harness import SLOWDOWN, SOURCE, ProgramTest

DATA = SOURCE / "tests" / "end_to_end" / "data"
FILE = DATA / "restart.prm"
# The file itself ends at t = 0.1.
LATER = "Time/End=0.2"


class Restart(ProgramTest):
    def assert_same_answer(self, resumed, whole):
        for key in ("steps", "time", "unknowns"):
            self.assertEqual(resumed[key], whole[key], key)
        self.assert_close(resumed["solution"]["probes"][0], whole["solution"]["probes"][0], 1e-8)
        # The error is a small difference, so the solvers' tolerances weigh more in it.
        self.assert_close(resumed["errors"]["max_over_time"], whole["errors"]["max_over_time"],
                          1e-3)

    def uninterrupted(self, *settings):
        """The summary of a run in one piece, whose files are removed again."""
        whole = self.solve(FILE, *settings)
        shutil.rmtree(self.out)
        return whole

    def start(self, settings, ranks, wait_for):
        """Starts a run, and returns its process once each of the files `wait_for` has appeared."""
        process = subprocess.Popen(self.command(FILE, settings, ranks=ranks),
                                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        for name in wait_for:
            while not (self.out / name).exists():
                self.assertIsNone(process.poll(), f"it ended before it wrote {name}")
        return process

    def test_every_mesh_kind_and_scheme(self):
        adaptive = "Equation/Exact solution=exp(-50*((x - 4*t)^2 + 0.7*(y - 0.4)^2))"
        for ranks, settings in [
                (3, []),
                (2, ["Mesh/Cell shape=simplex", "Discretization/Form=continuous",
                     "Time/Scheme=crank-nicolson"]),
                (3, ["Dimension=1", "Mesh/Refine where=x < 0.1", "Output/Probes=0.3",
                     "Equation/Exact solution=sin(3*t + x)", "Time/Scheme=sdirk"]),
                (2, ["Discretization/Degree=1 + 2*x", "Time/Scheme=multistep",
                     "Time/multistep/Alpha=0, -1, 1", "Time/multistep/Beta=1/16, 6/16, 9/16"])]:
            with self.subTest(settings):
                whole = self.uninterrupted(LATER, *settings)
                self.launch(FILE, *settings)
                resumed = self.solve(FILE, LATER, *settings, ranks=ranks, resume=True)
                self.assert_same_answer(resumed, whole)
                frames = xml.parse(self.out / "solution.pvd").findall(".//DataSet")
                self.assertEqual([float(frame.get("timestep")) for frame in frames],
                                 [0, 0.05, 0.1, 0.15, 0.2])
                shutil.rmtree(self.out)
        for settings in (["Time/Tolerance=1e-5"],
                         [adaptive, "Adaptivity/Max unknowns=900", "Adaptivity/Interval=2"]):
            with self.subTest(settings):
                whole = self.solve(FILE, LATER, *settings)
                # An earlier End would change these steps or meshes, so it resumes from the
                # checkpoint before the last.
                (self.out / "checkpoint.saltus").unlink()
                self.assert_same_answer(self.solve(FILE, LATER, *settings, ranks=3, resume=True),
                                        whole)

    def test_killed_at_any_moment(self):
        settings = ["Time/End=3", "Output/Checkpoint interval=1", "Output/Interval=1"]
        whole = self.uninterrupted(*settings)
        for pause, names in [(0, ["checkpoint.saltus"]), (0.05, ["checkpoint.saltus"]),
                             (0, ["checkpoint.saltus", "checkpoint.saltus.partial"])]:
            process = self.start(settings, 1, names)
            time.sleep(pause)
            process.kill()
            process.wait()
            self.assert_same_answer(self.solve(FILE, *settings, ranks=2, resume=True), whole)
            shutil.rmtree(self.out)

    def test_a_signal_writes_a_checkpoint_and_stops(self):
        for number, ranks in [(signal.SIGTERM, 1), (signal.SIGUSR1, 2)]:
            settings = ["Output/Checkpoint interval=0", "Output/Interval=1e5"]
            process = self.start([*settings, "Time/End=1e5"], ranks, ["solution.pvd"])
            os.kill(process.pid, number)
            self.assertEqual(process.wait(timeout=60 * SLOWDOWN), 0)
            stopped = self.summary()
            end = f"Time/End={stopped['time'] + 0.05}"
            self.assertEqual(self.solve(FILE, *settings, end, resume=True)["steps"],
                             stopped["steps"] + 5)
            shutil.rmtree(self.out)

    def test_a_damaged_checkpoint_falls_back_to_the_one_before(self):
        whole = self.uninterrupted(LATER)
        # Cut short, a byte changed near the end, and one near the start.
        for damage in (lambda data: data[:-9], lambda data: data[:-99] + b"x" + data[-98:],
                       lambda data: data[:30] + b"\xff" + data[31:]):
            self.launch(FILE)
            newest = self.out / "checkpoint.saltus"
            newest.write_bytes(damage(newest.read_bytes()))
            output = self.launch(FILE, LATER, resume=True)
            self.assertIn("damaged", output)
            self.assertIn("at t = 0.05", output)
            self.assert_same_answer(self.summary(), whole)

    def test_another_problem_is_refused(self):
        self.assertIn("no whole checkpoint", self.launch(FILE, resume=True, status=2))
        self.launch(FILE)
        for setting, name in [("Constants=k = 0.6", "constant k"), ("Time/bdf/Order=2", "order"),
                              ("Boundary left/Type=neumann", "boundary left")]:
            self.assertIn(name, self.launch(FILE, LATER, setting, resume=True, status=2))

    def test_other_spellings_are_the_same_problem(self):
        first = ["Constants=k = 0.5, c = 2", "Equation/Capacity=c*(1 + x*x)",
                 "Boundary left, top/Type=robin", "Boundary left, top/Coefficient=1e-1"]
        self.launch(FILE, *first)
        self.launch(FILE, LATER, "Constants=k = 1/2", "Equation/Capacity=2*x**2 + 2.0",
                    "Discretization/Form=ARNOLD", "Boundary 3/Type=Robin", "Boundary 0/Type=robin",
                    "Boundary 3/Coefficient=0.1", "Boundary 0/Coefficient=1/10",
                    "Equation/Convective flux=0, 0.0", "Mesh/Lower corner=0, 0", resume=True)
        for change in ("Equation/Capacity=c*(1 + x*y)", "Boundary top/Type=neumann"):
            self.assertIn("different problem",
                          self.launch(FILE, LATER, *first, change, resume=True, status=2))

    def test_a_changed_mesh_file_is_refused(self):
        mesh = self.work / "mesh.msh"

        def write(materials=(1, 2), boundary=7, bulge=-0.1):
            points = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, bulge), (1, 0.5), (0.5, 0.5), (0.5, 1),
                      (0, 0.5)]
            mesh.write_text(
                "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9\n"
                + "".join(f"{i + 1} {x} {y} 0\n" for i, (x, y) in enumerate(points))
                + f"$EndNodes\n$Elements\n4\n1 9 2 {materials[0]} 1 1 2 3 5 6 7\n"
                f"2 9 2 {materials[1]} 2 1 3 4 7 8 9\n3 8 2 {boundary} 3 1 2 5\n"
                f"4 8 2 {15 - boundary} 4 3 4 8\n$EndElements\n")

        settings = [f"Mesh/File={mesh}", "Material 1/Source=1", "Boundary 7/Value=0",
                    "Time/End=1", "Time/Step=1"]
        write()
        self.launch(None, *settings, options=["--continue"])
        self.launch(None, *settings, resume=True)
        for change in ({"materials": (2, 1)}, {"boundary": 8}, {"bulge": -0.1001}):
            write(**change)
            self.assertIn("mesh file", self.launch(None, *settings, resume=True, status=2))

    def test_a_full_disk_leaves_the_last_checkpoint_whole(self):
        self.launch(FILE)
        before = (self.out / "checkpoint.saltus").read_bytes()
        for ranks in (1, 2):
            (self.out / "checkpoint.saltus.partial").symlink_to("/dev/full")
            self.assertIn("No space left",
                          self.launch(FILE, LATER, resume=True, status=1, ranks=ranks))
            self.assertEqual((self.out / "checkpoint.saltus").read_bytes(), before)
            self.assertEqual(self.summary()["status"], "failed")

    def test_a_new_run_keeps_the_checkpoints_of_the_last(self):
        self.launch(FILE)
        before = (self.out / "checkpoint.saltus").read_bytes()
        self.assertIn("earlier-run-1", self.launch(FILE, "Constants=k = 1"))
        self.assertEqual((self.out / "earlier-run-1" / "checkpoint.saltus").read_bytes(), before)

    def test_a_convergence_study_leaves_the_frames_alone(self):
        self.launch(FILE, "Output/Format=vtu")
        frames = {file: file.read_bytes() for file in self.out.glob("solution*")}
        self.launch(None, "Equation/Source=1", "Boundary all/Value=0", command="converge")
        self.assertGreater(len(frames), 2)
        self.assertEqual(frames, {file: file.read_bytes() for file in frames})

    def test_a_checkpoint_of_format_1_opens(self):
        whole = self.uninterrupted(LATER)
        self.out.mkdir()
        shutil.copy(DATA / "checkpoint-format-1.saltus", self.out / "checkpoint.saltus")
        self.assert_same_answer(self.solve(FILE, LATER, ranks=2, resume=True), whole)

    def test_format_1_opens_on_every_kind_of_mesh(self):
        """Each case has what the release that wrote its checkpoint reported at that time."""
        for name, case in json.loads((DATA / "format-1" / "cases.json").read_text()).items():
            with self.subTest(name):
                settings = [setting.format(source=SOURCE) for setting in case["settings"]]
                shutil.rmtree(self.out, ignore_errors=True)
                self.out.mkdir()
                shutil.copy(DATA / "format-1" / f"{name}.saltus", self.out / "checkpoint.saltus")
                opened = self.solve(FILE, *settings, resume=True)
                self.assertEqual(opened["unknowns"], case["unknowns"])
                self.assert_close(opened["solution"]["probes"][0], case["probe"], 1e-10)
                self.assert_close(opened["errors"]["L2"], case["L2"], 1e-6)
                later = self.solve(FILE, *settings, "Time/End=0.12", ranks=2, resume=True)
                self.assertLess(later["errors"]["L2"], 2 * case["L2"] + 1e-5)
                self.assertLess(later["balance"]["defect"], 1e-7)
