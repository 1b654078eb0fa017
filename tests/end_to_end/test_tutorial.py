"""The tutorial's plugins build outside the tree, and do what it says."""
# ctest: slow

import os
import shutil
import subprocess

from harness import SOURCE, ProgramTest


class Tutorial(ProgramTest):
    def test_follow_it(self):
        project = shutil.copytree(SOURCE / "doc" / "tutorial", self.work / "tutorial")
        for words in (["-S", ".", "-B", "build", f"-DSaltus_DIR={os.environ['SALTUS_BUILD']}"],
                      ["--build", "build"]):
            subprocess.run(["cmake", *words], cwd=project, check=True, stdout=subprocess.DEVNULL)

        form = project / "direct-dg.prm"
        for settings in ([], ["Equation/Diffusion=1 + u^2", "Mesh/Cell shape=simplex"]):
            study = self.solve(form, *settings, "Convergence/Levels=3", command="converge", ranks=2)
            self.assertAlmostEqual(study["convergence"]["rates"]["L2"], 4, delta=0.15)
        ours = self.solve(form, command="analyze")["analysis"]
        plain = self.solve(form, "Discretization/Form=sipg", command="analyze")["analysis"]
        self.assertLess(ours["minimal_penalty"], plain["minimal_penalty"])

        # The flux is the integral of the conductivity from 0 to 2; u is 1 where 1.2 of it is used.
        result = self.solve(project / "measured.prm", ranks=2)
        self.assert_close(result["boundary_flux"]["right"], 2.95, 1e-4)
        self.assertAlmostEqual(result["postprocess"]["hot area"], 1 - 1.2 / 2.95, delta=0.01)
