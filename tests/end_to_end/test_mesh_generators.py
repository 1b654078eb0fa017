"""Meshes from deal.II's GridGenerator."""

from math import log2, pi

from harness import ProgramTest

# Dimension, arguments and volume.
GENERATORS = {
    "hyper_cube": (1, "1 : 3 : true", 2),
    "hyper_ball": (2, "0, 0 : 2 : true", 4 * pi),
    "half_hyper_shell": (2, "1, 1 : 1 : 2 : 0 : true", 1.5 * pi),
    "plate_with_a_hole": (2, "0.4 : 1 : 2 : 2 : 1 : 1 : 0, 0 : 0 : 1 : 1 : 2 : true",
                          24 - 0.16 * pi),
    "subdivided_hyper_L": (2, "4, 4 : 0, 0 : 2, 2 : -2, -2", 3),
    "parallelogram": (2, "2, 0; 1, 3 : false", 6),
    "subdivided_hyper_cube_with_simplices": (3, "1 : 0 : 2 : false", 8),
    "cylinder": (3, "1 : 2", 4 * pi),
    "hyper_shell": (3, "0, 0, 0 : 1 : 2 : 6 : true", 28 * pi / 3),
    "torus": (3, "2 : 0.5 : 6 : 6.283185307179586", pi ** 2),
}


def generator(name, dimension, arguments):
    return [f"Dimension={dimension}", f"Mesh/Generator={name}",
            f"Mesh/Generator arguments={arguments}"]


class Generators(ProgramTest):
    def test_volumes_converge_at_the_rate_of_the_mapping(self):
        for name, (dimension, arguments, volume) in GENERATORS.items():
            with self.subTest(name):
                coarse, fine = (
                    abs(self.solve(None, *generator(name, dimension, arguments),
                                   f"Mesh/Refinements={level}", "Mesh/Geometry degree=2",
                                   "Discretization/Degree=1", "Output/Report=false")["measure"]
                        / volume - 1) for level in (1, 2))
                # Straight sides are exact; a quadratic mapping gives curved ones the rate 4.
                self.assertTrue(coarse < 1e-13 or log2(coarse / fine) > 3.7, (coarse, fine))

    def test_mistakes_show_the_arguments(self):
        for name, dimension, arguments, says in (
                ("hyper_shel", 2, "", "Did you mean 'hyper_shell'"),
                ("torus", 2, "2 : 1 : 6 : 6", "Dimension = 3"),
                ("hyper_ball", 2, "0, 0 : 1", "centre : radius"),
                ("hyper_ball", 2, "0 : 1 : true", "centre : radius"),
                ("hyper_shell", 2, "0, 0 : 2 : 1 : 8 : true", "inner radius"),
                ("subdivided_hyper_cube", 2, "0 : 0 : 1 : true", "repetitions"),
                ("subdivided_hyper_rectangle", 2, "2 : 0, 0 : 1, 1 : true", "needs 2 entries")):
            with self.subTest(arguments):
                self.assertIn(says, self.launch(None, *generator(name, dimension, arguments),
                                                status=2))
