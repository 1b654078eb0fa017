"""Tetrahedra that are refined and coarsened locally."""

import math
import shutil

from harness import PRM, ProgramTest

CUBE = ["Dimension=3", "Mesh/Cell shape=simplex", "Mesh/Subdivisions=2"]
GRADED = [*CUBE, "Mesh/Refine where=x + y + z < 0.1", "Mesh/Local refinements=3"]
BLOB = [*CUBE, "Equation/Diffusion=0.01", "Equation/Convective flux=u, 0.5*u, 0",
        "Equation/Initial value=exp(-60*((x - 0.3)^2 + (y - 0.35)^2 + (z - 0.5)^2))",
        "Time/Step=0.02", "Adaptivity/Max unknowns=12000", "Adaptivity/Interval=2",
        "Output/Probes=0.45, 0.42, 0.5"]


class Tetrahedra(ProgramTest):
    def test_every_form_is_exact_for_its_polynomials(self):
        for form in ("sipg", "nipg", "iipg", "baumann-oden", "multipenalty", "continuous"):
            # Without weights, multipenalty would be sipg.
            weights = ["Discretization/multipenalty/Weights=0.1"] if form == "multipenalty" else []
            for operator in ["assembled"] + ([] if form == "baumann-oden" else ["matrix-free"]):
                with self.subTest(form=form, operator=operator):
                    result = self.solve(None, *GRADED, f"Discretization/Form={form}",
                                        f"Solver/Operator={operator}", *weights,
                                        "Equation/Exact solution=x*y - z^2")
                    self.assertLess(result["errors"]["L2"], 1e-7)
                    if operator == "assembled":
                        self.assertEqual(result["solver"]["assembly"], "deal.II")

    def test_weakly_over_penalized_forms_converge(self):
        for form in ("wopsip", "wopnip"):
            study = self.solve(None, *GRADED, f"Discretization/Form={form}", "Mesh/Subdivisions=3",
                               "Discretization/Degree=1", "Equation/Exact solution=x*y - z^2",
                               "Convergence/Levels=3", "Mesh/Local refinements=1",
                               command="converge")
            self.assertGreater(study["convergence"]["rates"]["H1"], 0.85, form)

    def test_a_curved_body_keeps_its_shape_on_any_ranks(self):
        ball = ["Dimension=3", "Mesh/Geometry=ball", "Mesh/Cell shape=simplex",
                "Equation/Exact solution=exp(-30*((x - 0.9)^2 + y^2 + z^2))"]
        uniform = self.solve(None, *ball, "Mesh/Refinements=2")
        one, three = (self.solve(None, *ball, f"Adaptivity/Max unknowns={uniform['unknowns']}",
                                 ranks=ranks) for ranks in (1, 3))
        self.assert_close(one["measure"], 4 * math.pi / 3, 2e-3)
        self.assert_close(three["errors"]["H1"], one["errors"]["H1"], 0.05)
        self.assertLess(one["errors"]["H1"], uniform["errors"]["H1"])

    def test_hp_beats_h(self):
        h, hp = (self.solve(PRM / "fichera.prm", f"Adaptivity/Strategy={strategy}",
                            "Adaptivity/Max unknowns=30000") for strategy in ("h", "hp"))
        self.assertLess(hp["errors"]["H1"], h["errors"]["H1"])

    def test_a_moving_mesh_conserves_and_resumes_on_other_ranks(self):
        whole = self.solve(None, *BLOB, "Time/End=0.16", ranks=2)
        self.assertLess(whole["balance"]["defect"], 1e-8)
        self.assertGreater(whole["adaptivity"]["transfer_error"], 0)
        shutil.rmtree(self.out)
        self.solve(None, *BLOB, "Time/End=0.1", "Output/Checkpoint interval=9", ranks=2)
        resumed = self.solve(None, *BLOB, "Time/End=0.16", ranks=3, resume=True)
        self.assert_close(resumed["solution"]["integral"], whole["solution"]["integral"], 1e-8)
        self.assert_close(resumed["solution"]["probes"][0], whole["solution"]["probes"][0], 1e-3)

    def test_bomans_algorithm_meets_its_tolerance(self):
        result = self.solve(PRM / "papers" / "boman-3d.prm", "Mesh/Subdivisions=2",
                            "Adaptivity/Tolerance=1.5", "Time/End=0.1")
        self.assertNotIn("warnings", result)
        # The first mesh has 48.
        self.assertGreater(result["cells"], 48)
        self.assertLess(result["errors"]["max_over_time"], result["estimate"]["total"])
