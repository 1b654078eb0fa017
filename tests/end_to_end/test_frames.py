"""VTK and meshio read from a frame the function that was solved for."""

import random
import unittest

from harness import ProgramTest

try:
    import meshio
    import numpy
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import reference
    from vtkmodules.vtkCommonDataModel import VTK_HEXAHEDRON
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
except ImportError:
    raise unittest.SkipTest("needs python3-vtk9 and python3-meshio")

SHAPES = [(1, "hypercube"), (2, "hypercube"), (2, "simplex"), (3, "hypercube"), (3, "simplex")]


def polynomial(x, degree):
    return (0.3 + 0.5 * x[0] - 0.7 * x[1] + 0.2 * x[2]) ** degree


class Frames(ProgramTest):
    def first_frame(self, dimension, shape, degree, *settings, exact_degree=None, ranks=1):
        """The first frame of a run in time is the interpolant of the initial value."""
        terms = ["0.3 + 0.5*x", " - 0.7*y", " + 0.2*z"][:dimension]
        self.launch(None, f"Dimension={dimension}", f"Mesh/Cell shape={shape}",
                    f"Discretization/Degree={degree}", "Output/Report=false", "Time/End=1e-9",
                    "Time/Step=1", "Time/Scheme=backward-euler",
                    "Discretization/Initial projection=interpolation",
                    f"Equation/Initial value=({''.join(terms)})^{exact_degree or degree}",
                    *settings, ranks=ranks)
        self.file = self.out / "solution-00000.vtu"
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(self.file))
        reader.Update()
        self.assertEqual(reader.GetErrorCode(), 0)
        return reader.GetOutput()

    def check_inside_cells(self, grid, degree, affine=True):
        """At random points of cells, VTK's interpolation gives the polynomial, and the place."""
        values = vtk_to_numpy(grid.GetPointData().GetArray("u"))
        points = vtk_to_numpy(grid.GetPoints().GetData())
        draw = random.Random(1)
        count = grid.GetNumberOfCells()
        self.assertEqual(count, self.summary()["cells"])
        for index in draw.sample(range(count), min(count, 40)):
            cell = grid.GetCell(index)
            nodes = [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]
            place, weights = [0.0] * 3, [0.0] * len(nodes)
            inside = [draw.uniform(0.05, 0.3) for _ in range(3)]
            cell.EvaluateLocation(reference(0), inside, place, weights)
            self.assertAlmostEqual(values[nodes] @ weights, polynomial(place, degree), delta=1e-11)
            if affine:
                dimension = cell.GetCellDimension()
                is_simplex = cell.GetNumberOfEdges() in (3, 6)
                origin, *ends = points[[nodes[i] for i in
                                        ((0, 1, 2, 3) if is_simplex else (0, 1, 3, 4))
                                        [:dimension + 1]]]
                expected = origin + sum(r * (end - origin) for r, end in zip(inside, ends))
                numpy.testing.assert_allclose(place, expected, atol=1e-11)

    def check_meshio(self, grid):
        """meshio reads the same cells, points and values as VTK."""
        mesh = meshio.read(self.file)
        self.assertEqual(sum(len(block.data) for block in mesh.cells), grid.GetNumberOfCells())
        self.assertEqual(sum(map(len, mesh.cell_data["rank"])), grid.GetNumberOfCells())
        numpy.testing.assert_array_equal(mesh.points, vtk_to_numpy(grid.GetPoints().GetData()))
        numpy.testing.assert_array_equal(mesh.point_data["u"],
                                         vtk_to_numpy(grid.GetPointData().GetArray("u")))

    def test_every_shape_and_degree(self):
        for dimension, shape in SHAPES:
            highest = 6 if shape == "simplex" else 8
            with self.subTest(dimension=dimension, shape=shape):
                # One column of cells for each degree.
                grid = self.first_frame(dimension, shape, f"1 + floor({highest}*x)",
                                        "Mesh/Subdivisions="
                                        + ",".join([str(highest), "1", "1"][:dimension]),
                                        exact_degree=1, ranks=2)
                degrees = vtk_to_numpy(grid.GetCellData().GetArray("degree"))
                self.assertEqual(set(degrees), set(range(1, highest + 1)))
                self.check_inside_cells(grid, 1)
                self.check_meshio(grid)
                for degree, ranks in ((2, 3), (5, 1)):
                    grid = self.first_frame(dimension, shape, degree, "Mesh/Subdivisions=2",
                                            ranks=ranks)
                    self.check_inside_cells(grid, degree)
                    self.check_meshio(grid)

    def test_curved_cells(self):
        for shape in ("hypercube", "simplex"):
            grid = self.first_frame(3, shape, 3, "Mesh/Geometry=ball", exact_degree=1, ranks=2)
            self.check_inside_cells(grid, 1, affine=False)

    def test_more_than_a_million_points(self):
        grid = self.first_frame(3, "hypercube", 3, "Mesh/Subdivisions=26", ranks=3)
        self.assertGreater(grid.GetNumberOfPoints(), 1 << 20)
        self.check_inside_cells(grid, 3)
        self.check_meshio(grid)

    def test_linear_cells_fill_the_domain(self):
        for dimension, shape in SHAPES:
            with self.subTest(dimension=dimension, shape=shape):
                grid = self.first_frame(dimension, shape, 3, "Mesh/Subdivisions=2",
                                        "Output/Cells=linear", ranks=2)
                self.assertEqual(grid.GetNumberOfCells(), self.summary()["cells"] * 3 ** dimension)
                # The types of higher order have higher numbers.
                self.assertLessEqual(max(vtk_to_numpy(grid.GetCellTypesArray())), VTK_HEXAHEDRON)
                meter = vtkCellSizeFilter()
                meter.SetInputData(grid)
                meter.Update()
                sizes = vtk_to_numpy(meter.GetOutput().GetCellData().GetArray(
                    ["Length", "Area", "Volume"][dimension - 1]))
                numpy.testing.assert_allclose(sizes, 1 / len(sizes), rtol=1e-10)
                numpy.testing.assert_allclose(
                    vtk_to_numpy(grid.GetPointData().GetArray("u")),
                    polynomial(vtk_to_numpy(grid.GetPoints().GetData()).T, 3), atol=1e-12)
                self.check_meshio(grid)

    def test_any_directory_name_on_several_ranks(self):
        for name in ("12:30 run", "x" * 200 + "/" + "y" * 200):
            self.out = self.work / name
            grid = self.first_frame(2, "hypercube", 2, "Mesh/Subdivisions=2", ranks=2)
            self.check_inside_cells(grid, 2)
            self.assertEqual([file for file in self.out.iterdir() if "partial" in file.name], [])
