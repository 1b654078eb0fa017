"""The quick entries of doc/verification.md."""
# ctest: slow

import sys
import unittest
from pathlib import Path

from harness import SALTUS, SOURCE

sys.path.append(str(SOURCE / "tests" / "verification"))
import papers  # noqa: E402

PAPERS = papers.Papers(Path(SALTUS))


class Papers(unittest.TestCase):
    def test_brenner_and_owens_tables(self):
        # The tables have four decimals, so rounding alone leaves 5e-5.
        for k in (2, 3):
            for column, eta in enumerate(papers.ETAS):
                condition, radius = PAPERS.wop_entries(k, eta)
                self.assertAlmostEqual(condition, papers.WOP_CONDITIONS[k - 1][column], delta=6e-5)
                self.assertAlmostEqual(radius, papers.WOP_RADII[k - 1][column], delta=6e-5)

    def test_larson_and_niklasson_inf_sup(self):
        # Their meshes are not published; ours has 288 triangles for their 290.
        for degree in (2, 3, 4):
            theirs = papers.INF_SUP[290][degree - 1]
            self.assertAlmostEqual(PAPERS.inf_sup(12, degree), theirs, delta=0.15 * theirs)

    def test_baumann_oden_is_singular_on_a_checkerboard(self):
        settings = ["Mesh/File=", "Mesh/Cell shape=simplex", "Mesh/Subdivisions=4",
                    "Discretization/Degree=1"]
        found = PAPERS.run("analyze", "papers/larson-niklasson", *settings)
        self.assertLess(found["analysis"]["inf_sup"], 1e-8)

    def test_rates(self):
        for name, norm, rate in [("larson-niklasson", "energy", 2), ("arnold", "L2", 3),
                                 ("nedoma-space", "L2", 3), ("nedoma-time", "L2", 3)]:
            self.assertAlmostEqual(PAPERS.rates(name)[norm], rate, delta=0.15, msg=name)

    def test_bomans_algorithm_saves_work_on_a_local_feature(self):
        for row in PAPERS.boman_savings(0.2):
            saving = float(row[-1])
            self.assertGreater(saving, 3, row)

    def test_bomans_estimate_lies_above_the_error_and_not_far(self):
        effectivity = PAPERS.run("run", "papers/boman")["estimate"]["effectivity"]
        self.assertTrue(1 < effectivity < 15, effectivity)
