"""Mesh files in the formats that deal.II's GridIn reads."""

import subprocess

from harness import SOURCE, ProgramTest
from small_programs import CACHE

# Two quadrilaterals, 1 and 1.5 wide; the second is clockwise where the format allows.
POINTS = [(0, 0), (1, 0), (2.5, 0), (0, 1), (1, 1), (2.5, 1)]
ABAQUS = ("*Heading\n*Node\n" + "".join(f"{i + 1}, {x}, {y}\n" for i, (x, y) in enumerate(POINTS))
          + "*Element, type=CPS4\n1, 1, 2, 5, 4\n2, 2, 5, 6, 3\n")
UCD = ("6 3 0 0 0\n" + "".join(f"{i + 1} {x} {y} 0\n" for i, (x, y) in enumerate(POINTS))
       + "1 1 quad 1 2 5 4\n2 2 quad 2 3 6 5\n3 7 line 1 4\n")
VTK = ("# vtk DataFile Version 4.2\nstrip\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 6 double\n"
       + "".join(f"{x} {y} 0\n" for x, y in POINTS)
       + "CELLS 2 10\n4 0 1 4 3\n4 1 2 5 4\nCELL_TYPES 2\n9\n9\n")
UNV = ("    -1\n  2411\n"
       + "".join(f"{i + 1} 1 1 11\n{x} {y} 0\n" for i, (x, y) in enumerate(POINTS))
       + "    -1\n    -1\n  2412\n1 44 2 1 7 4\n1 2 5 4\n2 44 2 1 7 4\n2 3 6 5\n    -1\n")
PLANE = "".join(f"{x} {y}\n" for x, y in POINTS)
SPACE = "".join(f"{x} {y} 0\n" for x, y in POINTS)
XDA = ("DEAL 003:003\n2 # elements\n6 # nodes\n8 # sum of weights\n0 # conditions\n65536\n1\n5\n2\n"
       "Id\nTitle\n0 1 4 3\n1 2 5 4\n" + SPACE)
TECPLOT = ('VARIABLES = "X", "Y"\nZONE N=6, E=2, F=FEPOINT, ET=QUADRILATERAL\n' + PLANE
           + "1 2 5 4\n2 3 6 5\n")
TECPLOT_GRID = 'VARIABLES = "X", "Y"\nZONE I=3, J=2, F=POINT\n' + PLANE
COMSOL = ("# COMSOL\n0 1\n1 # tags\n5 mesh1\n1 # types\n3 obj\n0 0 1\n4 Mesh\n4\n2 # sdim\n6\n0\n"
          + PLANE + "2 # types\n3 edg\n2\n1\n0 3\n1\n7\n"
          "3 tri\n3\n4\n0 1 4\n0 4 3\n1 2 5\n1 5 4\n4\n1\n1\n2\n2\n")
OBJ = "".join(f"v {x} {y} 0\n" for x, y in POINTS) + "f 1 2 5 4\nf 2 3 6 5\n"
PLY = ("ply\nformat ascii 1.0\nelement vertex 6\n"
       + "".join(f"property float {axis}\n" for axis in "xyz")
       + "element face 2\nproperty list uchar int vertex_indices\nend_header\n" + SPACE
       + "4 0 1 4 3\n4 1 2 5 4\n")
OFF = "OFF\n6 2 0\n" + SPACE + "4 0 1 4 3\n4 1 2 5 4\n"
VTK_IDS = VTK + "CELL_DATA 2\nSCALARS MaterialID int 1\nLOOKUP_TABLE default\n1 2\n"


class MeshFiles(ProgramTest):
    def file(self, name, text):
        """Writes a mesh file, and returns the setting that reads it."""
        (self.work / name).write_bytes(text.encode())
        return f"Mesh/File={self.work / name}"

    def test_formats(self):
        for name, text in (("a.inp", ABAQUS), ("u.inp", UCD), ("v.vtk", VTK), ("s.unv", UNV),
                           ("m.xda", XDA), ("t.dat", TECPLOT),
                           ("g.plt", TECPLOT_GRID), ("c.mphtxt", COMSOL), ("b.obj", OBJ),
                           ("b.ply", PLY), ("b.off", OFF), ("i.vtk", VTK_IDS),
                           ("w.INP", "\ufeff" + ABAQUS.replace("\n", "\r\n"))):
            with self.subTest(name):
                if name.endswith(".xda") and CACHE["CMAKE_BUILD_TYPE"] == "Debug":
                    self.skipTest("deal.II 9.4's debug library asserts on a 2D XDA mesh in space")
                result = self.solve(None, self.file(name, text), "Mesh/Refinements=1",
                                    "Equation/Exact solution=x - y", ranks=2)
                self.assert_close(result["measure"], 2.5, 1e-12)
                self.assertLess(result["errors"]["L2"], 1e-9)

    def test_ids_number_boundaries_and_materials(self):
        for name, text in (("u.ucd", UCD), ("c.mphtxt", COMSOL)):
            result = self.solve(None, self.file(name, text), "Material 2/Source=4",
                                "Boundary 7/Value=0")
            self.assert_close(abs(result["boundary_flux"]["7"]), 6, 1e-9)

    def test_what_cannot_be_read_gets_a_cause_and_a_way_out(self):
        for name, text in (("cut.vtk", VTK[:VTK.index("4 1 2")]), ("cut.inp", UCD[:30]),
                           ("node.vtk", VTK.replace("4 1 2 5 4", "4 1 2 500000000 4")),
                           ("triangle.inp", ABAQUS.replace("5, 6, 3", "5, 6")),
                           ("junk.unv", "    -1\n  2411\n1 2"), ("foreign.vtu", "<VTKFile/>"),
                           ("ids.vtk", VTK_IDS[:-3]), ("zones.dat", TECPLOT + TECPLOT[21:]),
                           ("solid.xda", XDA.replace("8 # sum", "16 # sum")),
                           ("b.dbmesh", "MeshVersionFormatted 0"),
                           ("mixed.obj", OBJ + "v 3 0 0\nf 3 7 6\n"),
                           ("empty.xda", ""), ("mesh.exo", "CDF")):
            with self.subTest(name):
                message = self.launch(None, self.file(name, text), status=2)
                self.assertIn("meshio convert", message)
                self.assertLess(len(message.splitlines()), 8)
        self.assertIn("plane", self.launch(
            None, self.file("bent.vtk", VTK.replace("2.5 1 0", "2.5 1 1")), status=2))

    def test_the_manual_converts_a_file_of_freefem(self):
        (self.work / "freefem.msh").write_text(
            "4 2 4\n0 0 4\n1 0 2\n0 1 4\n1 1 3\n1 2 4 0\n1 4 3 0\n1 2 1\n2 4 2\n4 3 3\n3 1 4\n")
        self.assertIn("FreeFem", self.launch(None, "Mesh/File=freefem.msh", status=2))
        page = (SOURCE / "doc" / "mesh-files.md").read_text()
        subprocess.run(page[page.index("awk '"):].split("\n\n")[0], shell=True, check=True,
                       cwd=self.work)
        result = self.solve(None, "Mesh/File=gmsh.msh", "Boundary 1/Value=0", "Boundary 3/Value=2")
        self.assert_close(result["boundary_flux"]["3"], 2, 1e-9)
