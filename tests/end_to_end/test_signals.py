"""A signal or a failure loses no work, in any command."""

import os
import shutil
import signal
import subprocess
import time
import xml.etree.ElementTree as xml
from pathlib import Path

from harness import PRM, SLOWDOWN, ProgramTest

# The time that the program grants itself after SIGTERM: grace_seconds in base/signals.h.
GRACE_SECONDS = 10
CONTINUE = ["--continue"]
HEAT = ["Mesh/Subdivisions=24", "Equation/Diffusion=1 + u^2", "Equation/Source=20",
        "Boundary all/Value=0", "Output/Probes=0.3, 0.4"]
IN_TIME = [*HEAT, "Time/End=0.1", "Time/Step=0.001"]


class Signals(ProgramTest):
    def signalled(self, number, after, file, settings, **options):
        """Sends the signal once the log has the text `after`. Returns the exit status."""
        with subprocess.Popen(self.command(file, settings, options=CONTINUE, **options), text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
                              ) as process:
            for line in process.stdout:
                if after in line:
                    os.kill(process.pid, number)
                    break
            self.log = process.communicate(timeout=300 * SLOWDOWN)[0]
        return process.returncode

    def uninterrupted(self, file, settings, **options):
        """The summary of a run in one piece, whose files are removed again."""
        whole = self.solve(file, *settings, **options)
        shutil.rmtree(self.out)
        return whole

    def assert_goes_on(self, whole, file, settings, **options):
        """The command line that started the job finishes it, and then finds it done."""
        self.assertIn("stopped", self.summary(), self.log)
        self.assertTrue((self.out / "report.html").exists())
        for ranks in (2, 1):
            self.assertIn("Resumed", self.launch(file, *settings, options=CONTINUE, ranks=ranks,
                                                 **options))
            result = self.summary()
            self.assertNotIn("stopped", result)
            self.assertEqual(result.get("warnings"), whole.get("warnings"))
            self.assertEqual(result["unknowns"], whole["unknowns"])
            if "solution" in whole:
                self.assert_close(result["solution"]["integral"], whole["solution"]["integral"],
                                  1e-8)
        return result

    def frame_times(self):
        return [float(frame.get("timestep"))
                for frame in xml.parse(self.out / "solution.pvd").findall(".//DataSet")]

    def test_a_run_in_time_at_any_moment(self):
        whole = self.uninterrupted(None, IN_TIME)
        for number, after, status in [(signal.SIGTERM, "Saltus", 0), (signal.SIGUSR2, "20%", 0),
                                      (signal.SIGINT, "20%", -signal.SIGINT)]:
            with self.subTest(number):
                self.assertEqual(self.signalled(number, after, None, IN_TIME), status, self.log)
                self.assertAlmostEqual(self.frame_times()[-1], self.summary()["time"])
                self.assert_goes_on(whole, None, IN_TIME)
                self.assertEqual(self.frame_times(), [0, 0.1])
                shutil.rmtree(self.out)

    def stalled(self, settings):
        """Starts a run, and stalls it once for longer than the grace, as a factorization can."""
        process = subprocess.Popen(self.command(None, settings), text=True, stdout=subprocess.PIPE)
        next(line for line in process.stdout if "10%" in line)
        process.send_signal(signal.SIGSTOP)
        time.sleep(GRACE_SECONDS + 0.5)
        process.send_signal(signal.SIGCONT)
        next(line for line in process.stdout if "50%" in line)
        return process

    def test_a_kill_without_notice_keeps_the_work_before_a_long_stall(self):
        settings = [*IN_TIME, "Mesh/Refinements=1"]
        with self.stalled(settings) as process:
            self.assertTrue((self.out / "checkpoint.saltus").exists())
            process.communicate()
        self.assertEqual(list(self.out.glob("checkpoint*")), [])
        whole = self.summary()

        with self.stalled(settings) as process:
            process.kill()
        self.assertIn("Resumed", self.launch(None, *settings, options=CONTINUE))
        self.assert_close(self.summary()["solution"]["integral"], whole["solution"]["integral"],
                          1e-8)

    def test_a_signal_while_mpi_starts(self):
        with subprocess.Popen(self.command(None, IN_TIME), stdout=subprocess.DEVNULL) as process:
            # The program holds the signals before any library starts.
            while "SigBlk:\t0000000000000000" in Path(f"/proc/{process.pid}/status").read_text():
                time.sleep(0.001)
            process.send_signal(signal.SIGUSR1)
        self.assertEqual(process.returncode, 0)
        self.assertEqual(self.summary()["steps"], 0)

    def test_a_steady_solve_finishes_after_sigusr1_and_resumes_after_sigint(self):
        settings = [*HEAT, "Mesh/Refinements=3"]
        whole = self.uninterrupted(None, settings)
        self.assertEqual(self.signalled(signal.SIGUSR1, "Solver", None, settings, ranks=2), 0)
        self.assert_close(self.summary()["solution"]["max"], whole["solution"]["max"], 1e-8)
        shutil.rmtree(self.out)

        self.signalled(signal.SIGINT, "Solver", None, settings)
        self.assertEqual(self.summary()["status"], "failed")
        self.assertNotIn("solution", self.summary())
        self.assert_goes_on(whole, None, settings)

    def test_steady_adaptation(self):
        file, settings = PRM / "l-shape-hp.prm", ["Adaptivity/Strategy=h"]
        settings += ["Adaptivity/Max unknowns=30000"]
        whole = self.uninterrupted(file, settings)
        # The signal follows the log's row of cycle 3.
        self.assertEqual(self.signalled(signal.SIGUSR1, "      3  ", file, settings), 0, self.log)
        self.assertTrue((self.out / "solution-00000.vtu").exists())
        self.assertIn("Resumed", self.launch(file, *settings, options=CONTINUE))
        self.assertEqual([cycle["unknowns"] for cycle in self.summary()["adaptivity"]["cycles"]],
                         [cycle["unknowns"] for cycle in whole["adaptivity"]["cycles"]])

    def test_a_convergence_study(self):
        for settings in ([*HEAT, "Mesh/Subdivisions=16"],
                         [*IN_TIME, "Mesh/Subdivisions=6", "Convergence/Levels=3"]):
            whole = self.uninterrupted(None, settings, command="converge")
            self.assertEqual(self.signalled(signal.SIGUSR1, "Level 0", None, settings,
                                            command="converge"), 0, self.log)
            self.assertTrue((self.out / "convergence.csv").exists())
            result = self.assert_goes_on(whole, None, settings, command="converge")
            self.assert_close(result["convergence"]["rates"]["L2"],
                              whole["convergence"]["rates"]["L2"], 1e-3)
            shutil.rmtree(self.out)

    def test_an_analysis(self):
        settings = ["Mesh/Subdivisions=20", "Boundary all/Value=0",
                    "Analysis/Quantities=minimal-penalty, inf-sup, condition"]
        whole = self.uninterrupted(None, settings, command="analyze")
        self.assertEqual(self.signalled(signal.SIGUSR1, "Minimal penalty", None, settings,
                                        command="analyze"), 0, self.log)
        self.assertIn("minimal_penalty", self.summary()["analysis"])
        result = self.assert_goes_on(whole, None, settings, command="analyze")
        for name, value in whole["analysis"].items():
            self.assert_close(result["analysis"][name], value, 1e-4)

    def test_a_failed_run_leaves_its_histories_and_last_solution(self):
        # u' = u^2 blows up at t = 1.
        for ranks in (1, 2):
            self.launch(None, "Dimension=1", "Mesh/Subdivisions=4", "Equation/Source=u^2",
                        "Equation/Initial value=1", "Output/Probes=0.5", "Time/End=2",
                        "Time/Tolerance=1e-3", status=1, ranks=ranks)
            self.assertAlmostEqual(self.summary()["time"], 1, delta=0.05)
            self.assertAlmostEqual(self.frame_times()[-1], self.summary()["time"])
            self.assertIn("Probes", (self.out / "report.html").read_text())
