"""What is stored is conserved, and bounds hold, whatever the law, the mesh and the scheme."""
# ctest: slow

import math
import random
import shutil

from harness import ProgramTest

SCHEMES = (["Time/Scheme=bdf"], ["Time/bdf/Order=4"], ["Time/Scheme=sdirk"],
           ["Time/Scheme=crank-nicolson"], ["Time/Scheme=dg0"], ["Time/Tolerance=1e-2"],
           ["Time/Scheme=multistep", "Time/multistep/Alpha=0, -1, 1",
            "Time/multistep/Beta=1/16, 6/16, 9/16"])


def random_storage(draw):
    """A monotone law on [0, 1], as a Storage or a Capacity."""
    where, width = draw.uniform(0.2, 0.8), 10 ** draw.uniform(-4, -1)
    height = draw.uniform(0.2, 5)
    return draw.choice([
        f"Storage=u + if(u > {where}, {height}, 0)",
        f"Storage=(1 + x)*u + {height}*tanh((u - {where} + x/10)/{width})",
        f"Storage=u + {height}*u^{draw.uniform(0.6, 3)}",
        f"Capacity=1 + {height / width}*exp(-((u - {where})/{width})^2)",
        f"Capacity=if(u < {where} + x/10, 1, {1 + 10 * height})",
        f"Capacity=if(x < 0.4, 1, 3)*exp({height}*u)"])


def random_problem(draw):
    """Data within [0, 1], on the unit box or the unit ball."""
    dimension = draw.choice([1, 1, 2, 2, 2, 3])
    meshes = [[f"Mesh/Subdivisions={draw.randint(*[(8, 40), (4, 8), (2, 3)][dimension - 1])}"]]
    if dimension == 2:
        meshes += [["Mesh/Geometry=ball", "Mesh/Refinements=1"],
                   ["Mesh/Subdivisions=4", "Adaptivity/Max unknowns=900", "Adaptivity/Interval=2"],
                   ["Mesh/Geometry=ball", "Adaptivity/Max unknowns=900", "Adaptivity/Interval=2"],
                   ["Mesh/Subdivisions=4", "Mesh/Refine where=x + y < 0.6",
                    "Mesh/Local refinements=1"]]
    shape = draw.choice(["hypercube", "simplex"]) if dimension > 1 else "hypercube"
    diffusion = draw.choice(["0.1", "0.2*u^2", f"if(u < {draw.uniform(0.2, 0.8)}, 0.02, 0.2)",
                             "0.01*exp(4*u)", "if(x < 0.45, 0.2, 0.01)"])
    flux = draw.choice(["0", "0", "0.5*u", "u^2/2", "0.5*u^2/(u^2 + (1 - u)^2)"])
    end = draw.uniform(0.05, 0.4)
    return [f"Dimension={dimension}", *draw.choice(meshes), f"Mesh/Cell shape={shape}",
            f"Equation/{random_storage(draw)}", f"Equation/Diffusion={diffusion}",
            f"Equation/Convective flux={flux}" + ", 0" * (dimension - 1),
            "Equation/Initial value=" + draw.choice(["0", "if(x < 0.3, 1, 0)", "sin(2*x)^2"]),
            f"Boundary all/Value={draw.choice(['1', 'if(x < 0.5, 1, 0)'])}",
            "Equation/Lower bound=0", "Equation/Upper bound=1",
            f"Discretization/Degree={draw.randint(1, 3 if dimension < 3 else 2)}",
            f"Discretization/Form={draw.choice(['sipg', 'sipg', 'nipg', 'iipg'])}",
            f"Time/End={end}", f"Time/Step={end / draw.uniform(3, 12)}", *draw.choice(SCHEMES),
            "Output/Format=none", "Output/Report=false"]


class Conservation(ProgramTest):
    def test_random_laws_meshes_and_steps(self):
        for seed in range(40):
            settings = random_problem(random.Random(seed))
            with self.subTest(seed=seed, settings=settings):
                result = self.solve(None, *settings, ranks=3 if seed % 8 == 0 else 1)
                self.assertLess(result["balance"]["defect"], 1e-7)
                self.assertGreaterEqual(result["solution"]["min"], 0)
                self.assertLessEqual(result["solution"]["max"], 1)

    def test_heating_through_a_narrow_peak_ends_at_the_right_temperature(self):
        # 4e8 J/m3 go into 3.34e8 of latent heat and 4.2e6 a kelvin.
        for law in ("Capacity=4.2e6 + 3.34e8*exp(-((u - 273.15)/1e-3)^2)/(1e-3*sqrt(pi))",
                    "Storage=4.2e6*u + if(u > 273.15, 3.34e8, 0)"):
            for settings in (*SCHEMES, ["Discretization/Form=continuous"], ["Time/Step=400"],
                             ["Discretization/Form=wopsip"]):
                with self.subTest(law=law, settings=settings):
                    result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=3",
                                        f"Equation/{law}",
                                        "Equation/Initial value=268.15", "Equation/Source=1e6",
                                        "Time/End=400", "Time/Step=37", *settings)
                    self.assert_close(result["solution"]["integral"], 268.15 + 6.6e7 / 4.2e6, 1e-8)
                    self.assert_close(result["balance"]["stored"], 4e8, 1e-7)

    def test_a_capacity_in_time_keeps_its_meaning(self):
        # (1 + u^2) u' = 1 / g(t), so u + u^3 / 3 is the integral of that.
        result = self.solve(None, "Dimension=1", "Equation/Source=1", "Time/End=1",
                            "Time/Step=0.003",
                            "Equation/Capacity=(1 + u^2)*(1 + t)*if(t < 0.5, 1, 3)")
        u = result["solution"]["integral"]
        self.assert_close(u + u ** 3 / 3, math.log(1.5) + math.log(2 / 1.5) / 3, 1e-4)
        self.assertLess(result["balance"]["defect"], 1e-9)

    def test_mesh_changes_and_restarts_lose_nothing(self):
        closed = ["Mesh/Geometry=ball", "Equation/Diffusion=0.02", "Time/Step=0.02",
                  "Equation/Source=10*exp(-20*((x - sin(6*t)/2)^2 + y^2))",
                  "Equation/Initial value=300",
                  "Adaptivity/Max unknowns=1200", "Output/Checkpoint interval=100"]
        for settings in (["Equation/Capacity=1"], ["Equation/Capacity=if(x < 0.1, 1, 2 + y)"],
                         ["Equation/Capacity=1", "Discretization/Form=continuous"],
                         ["Equation/Storage=u + if(u > 300.2, 1, 0)",
                          "Time/Scheme=crank-nicolson"]):
            with self.subTest(settings):
                self.launch(None, *closed, *settings, "Time/End=0.1")
                result = self.solve(None, *closed, *settings, "Time/End=0.2", ranks=2, resume=True)
                self.assertGreater(result["adaptivity"]["mesh_changes"], 2)
                # The source has the integral pi / 2 over the plane.
                self.assert_close(result["balance"]["source"], 0.2 * math.pi / 2, 0.01)
                self.assert_close(result["balance"]["stored"], result["balance"]["source"], 1e-7)
                shutil.rmtree(self.out)

    def test_a_change_of_a_curved_mesh_stays_where_it_is(self):
        # Nothing diffuses, so the probe far from the source must keep its value.
        result = self.solve(None, "Mesh/Geometry=ball", "Mesh/Refinements=2",
                            "Discretization/Degree=1",
                            "Equation/Diffusion=0", "Equation/Initial value=300",
                            "Equation/Source=if(t < 0.3, 1000, 0)*"
                            "max(0, 0.04 - (x - 0.75)^2 - y^2)",
                            "Adaptivity/Max unknowns=900", "Time/End=0.6", "Time/Step=0.1",
                            "Output/Probes=-0.7, 0.1")
        self.assert_close(result["solution"]["probes"][0], 300, 1e-13)

    def test_bounds_hold_without_loss(self):
        for settings in ([], ["Discretization/Form=continuous"], ["Mesh/Cell shape=simplex"]):
            result = self.solve(None, "Mesh/Subdivisions=16", "Mesh/Periodic=x, y", *settings,
                                "Equation/Diffusion=1e-5", "Equation/Convective flux=u, u/2",
                                "Equation/Initial value=abs(x - 0.5) < 0.25 && abs(y - 0.5) < 0.25",
                                "Equation/Lower bound=0", "Equation/Upper bound=1", "Time/End=0.2",
                                "Time/Step=0.01", ranks=2)
            self.assert_close(result["solution"]["integral"], 0.25, 1e-9)
            self.assertEqual((result["solution"]["min"], result["solution"]["max"] <= 1), (0, True))

    def test_bounds_that_the_data_contradict_are_refused(self):
        common = ["Dimension=1", "Equation/Lower bound=0", "Time/End=1", "Time/Step=0.25"]
        self.assertIn("Obstacle", self.launch(None, *common, "Equation/Initial value=0.1",
                                              "Equation/Source=-1", status=1))
        self.assertIn("initial value", self.launch(None, *common, "Equation/Initial value=x - 0.5",
                                                   status=2))

    def test_lumping_keeps_its_bounds_from_the_start(self):
        result = self.solve(None, "Dimension=1", "Mesh/Subdivisions=16", "Boundary left/Value=1",
                            "Discretization/Form=continuous", "Discretization/Degree=1",
                            "Discretization/Mass lumping=true", "Time/Scheme=backward-euler",
                            "Equation/Initial value=x > 0.53", "Time/End=1e-5", "Time/Step=1e-5")
        self.assertGreaterEqual(result["solution"]["min"], 0)
        self.assertLessEqual(result["solution"]["max"], 1 + 1e-12)
