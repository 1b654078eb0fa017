"""The numbers in the files of a run: its history, integrals, lines and frames."""

import base64
import math
import struct
import xml.etree.ElementTree as xml
import zlib

import meshio

from harness import ProgramTest

# The solution is sin(pi x) exp(-pi^2 t).
DECAY = ["Mesh/Subdivisions=6", "Equation/Initial value=sin(pi*x)", "Boundary left, right/Value=0",
         "Time/Step=0.002", "Output/Probes=0.5, 0.3", "Integral energy/Integrand=u^2"]


def data_array(piece, name):
    """The doubles of a VTU array, which is one compressed block after a header of 44 letters."""
    text = piece.find(f".//DataArray[@Name='{name}']").text
    data = zlib.decompress(base64.b64decode(text[44:]))
    return struct.unpack(f"{len(data) // 8}d", data)


class Results(ProgramTest):
    def test_the_history_has_each_step_and_ends_with_the_summary(self):
        result = self.solve(None, *DECAY, "Time/End=0.1", ranks=2)
        rows = self.csv_rows("history.csv")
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
        rows = self.csv_rows("history.csv")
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
        # b is the integral of the Laplacian, 2, over the area, c.
        for name, value in {"a": 0, "b": 6, "c": 3}.items():
            self.assertAlmostEqual(result["integrals"][name], value)
        line = self.csv_rows("line-cut.csv")
        # The last two points lie outside the domain.
        self.assertEqual([row["u"] and round(float(row["u"]), 9) for row in line],
                         [0.5, -0.25, -0.5, "", ""])
        frame = meshio.read(self.out / "solution-00000.vtu")
        for (x, y, _), flux in zip(frame.points, frame.point_data["flux"]):
            self.assertAlmostEqual(math.dist(flux, (x * x + y - 4 * x, -2, 0)), 0)
        self.assertIn("no material or boundary 'east'", self.launch(
            None, "Integral a/Integrand=1", "Integral a/Over=east", status=2))

    def test_one_file_a_frame_holds_the_solution_at_its_points(self):
        for shape in ("hypercube", "simplex"):
            self.launch(None, "Dimension=3", "Mesh/Subdivisions=2", f"Mesh/Cell shape={shape}",
                        "Discretization/Degree=3", "Equation/Exact solution=x*y*z + x^3", ranks=3)
            file, = self.out.glob("*.vtu")
            pieces = xml.parse(file).findall(".//Piece")
            self.assertEqual(sum(int(piece.get("NumberOfCells")) for piece in pieces),
                             self.summary()["cells"])
            for piece in pieces:
                places = data_array(piece, "Points")
                for u, x, y, z in zip(data_array(piece, "u"), *(places[d::3] for d in range(3))):
                    self.assertAlmostEqual(u, x * y * z + x ** 3, places=8)
