"""A source of rate 2 in the middle of the unit disc, whose solution is -log(r) / pi."""
# ctest: slow

import math

from harness import ProgramTest
from model_settings import FORMS


class PointSources(ProgramTest):
    def test_a_point_source_counts_once_and_gives_greens_function(self):
        for shape in ("hypercube", "simplex"):
            for form in ("sipg", "continuous", "multipenalty"):
                result = self.solve_cleanly("Mesh/Geometry=ball", "Mesh/Refinements=3",
                                            "Boundary all/Value=0",
                                            "Point source s/Position=0, 0", "Point source s/Rate=2",
                                            "Output/Probes=0.3, 0.4", f"Mesh/Cell shape={shape}",
                                            *FORMS[form], ranks=3)
                self.assert_close(result["boundary_flux"]["boundary"], -2, 1e-7)
                self.assert_close(result["solution"]["probes"][0], math.log(2) / math.pi, 1e-3)

    def test_adaptation_is_not_trapped_by_a_point_source(self):
        for estimator in ("energy", "max-norm"):
            result = self.solve_cleanly("Mesh/Geometry=ball", "Boundary all/Value=0",
                                        "Point source s/Rate=2",
                                        "Point source s/Position=0, 0", "Output/Probes=0.3, 0.4",
                                        "Adaptivity/Max unknowns=5000",
                                        f"Adaptivity/Estimator={estimator}")
            self.assert_close(result["solution"]["probes"][0], math.log(2) / math.pi, 1e-3)
