#include "case.h"

#include <saltus/mesh/gmsh_reader.h>

#include <gmock/gmock.h>
#include <optional_libraries.h>
#include <saltus/mesh/flat_cells.h>
#if SALTUS_WITH_GMSH
#include <gmsh.h>
#endif

#include <fstream>
#include <numbers>
#include <unistd.h>

namespace saltus::test {
namespace {

/// Format 2.2 with four nodes of the unit square, and one more on its lower side.
std::string square(const std::string &elements, int count) {
  return concat("$MeshFormat\r\n2.2 0 8\r\n$EndMeshFormat\r\n$Comments\r\nby "
                "$hand\r\n$EndComments\r\n$PhysicalNames\r\n1\r\n1 7 \"cold wall\"\r\n"
                "$EndPhysicalNames\r\n$Nodes\r\n5\r\n1 0 0 0\r\n2 1 0 0\r\n3 1 1 0\r\n40 0 1 "
                "0\r\n5 0.5 0 0\r\n$EndNodes\r\n$Elements\r\n",
                count, "\r\n", elements, "\r\n$EndElements\r\n");
}

#if SALTUS_WITH_GMSH
/// Versions, and whether binary. Gmsh writes 4.0 only as text.
const std::vector<std::pair<double, bool>> formats{
    {2.2, false}, {2.2, true}, {4, false}, {4.1, false}, {4.1, true}};

void add_disc_or_cylinder(int dimension) {
  const int tag = dimension == 2 ? gmsh::model::occ::addDisk(0, 0, 0, 1, 1)
                                 : gmsh::model::occ::addCylinder(0, 0, 0, 0, 0, 1, 1);
  gmsh::model::occ::synchronize();
  gmsh::model::addPhysicalGroup(dimension, {tag}, 1);
  gmsh::model::addPhysicalGroup(dimension, {tag}, 2);
  gmsh::model::setPhysicalName(dimension - 1, gmsh::model::addPhysicalGroup(dimension - 1, {1}),
                               "round side");
}

void add_unit_box(int dimension) {
  if (dimension == 2)
    gmsh::model::occ::addRectangle(0, 0, 0, 1, 1);
  else
    gmsh::model::occ::addBox(0, 0, 0, 1, 1, 1);
  gmsh::model::occ::synchronize();
  gmsh::option::setNumber("Mesh.CharacteristicLengthMax", 0.25);
}

/// The unit square or cube, periodic in x.
void add_periodic_box(int dimension) {
  add_unit_box(dimension);
  gmsh::model::mesh::setPeriodic(dimension - 1, {2}, {dimension == 2 ? 4 : 1},
                                 {1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1});
}

/// The unit square or cube, in which a quarter turn takes the side y = 0 to x = 0.
void add_periodic_quadrant(int dimension) {
  add_unit_box(dimension);
  gmsh::model::mesh::setPeriodic(dimension - 1, {dimension == 2 ? 4 : 1}, {dimension == 2 ? 1 : 3},
                                 {0, -1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1});
}

/// A body that Gmsh meshes and writes.
class GmshFile {
public:
  GmshFile(int dimension, bool simplices, int order, bool incomplete, double version, bool binary,
           void (*add_body)(int) = add_disc_or_cylinder) {
    gmsh::initialize(0, nullptr, false);
    gmsh::clear();
    for (const auto &[name, value] : std::map<std::string, double>{
             {"General.Terminal", 0},
             {"Mesh.MshFileVersion", version},
             {"Mesh.Binary", binary ? 1 : 0},
             {"Mesh.SecondOrderIncomplete", incomplete ? 1 : 0},
             {"Mesh.CharacteristicLengthMax", 0.7},
             {"Mesh.RecombineAll", simplices ? 0 : 1},
             {"Mesh.SubdivisionAlgorithm", simplices ? 0 : dimension - 1}})
      gmsh::option::setNumber(name, dimension == 3 && name == "Mesh.RecombineAll" ? 0 : value);
    add_body(dimension);
    gmsh::model::mesh::generate(dimension);
    gmsh::model::mesh::setOrder(order);
    gmsh::write(path.string());
  }
  GmshFile(const GmshFile &) = delete;
  GmshFile &operator=(const GmshFile &) = delete;
  ~GmshFile() { std::filesystem::remove(path); }

  std::string bytes() const {
    std::ifstream stream(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(stream), {}};
  }

  std::filesystem::path path =
      std::filesystem::temp_directory_path() / concat("saltus-", getpid(), ".msh");
};

TEST(Gmsh, CurvedCellsOfEveryShapeAndFormatFollowTheGeometry) {
  int variant = 0;
  for (const int dimension : {2, 3})
    for (const bool simplices : {true, false})
      for (const int order : {2, 3}) {
        ++variant;
        const GmshFile file(dimension, simplices, order, order == 2 && !simplices,
                            formats[variant % formats.size()].first,
                            formats[variant % formats.size()].second);
        Case c(concat("Dimension=", dimension, " & Mesh/File=", file.path.string(),
                      " & Mesh/Refinements=", dimension == 2 ? 1 : 0,
                      " & Discretization/Quadrature degree=9 & Discretization/Degree=", order,
                      " & Material 2/Diffusion=3 & Boundary round side/Type=robin & Boundary round "
                      "side/Coefficient=1 & Equation/Exact solution=x - y"));
        EXPECT_NEAR(c.space().measure(), std::numbers::pi, 2e-3) << variant;
        EXPECT_LT(c.errors(c.solve()).h1, 1e-6) << variant;
      }
}

TEST(Gmsh, AFileCutAnywhereGetsAMessage) {
  for (const auto &[version, binary] : formats) {
    const std::string bytes = GmshFile(2, true, 1, false, version, binary).bytes();
    EXPECT_NO_THROW(parse_gmsh(bytes, 2, "whole"));
    for (std::size_t size = 0; size + 1 < bytes.size(); ++size)
      EXPECT_THROW(parse_gmsh(bytes.substr(0, size), 2, "cut"), InputError) << size;
  }
}

TEST(Gmsh, PeriodicSidesOfEveryFormatAndShapeAreJoined) {
  std::size_t variant = 0;
  for (const auto &[version, binary] : formats)
    for (const int dimension : {2, 3}) {
      const GmshFile file(dimension, ++variant % 4 != 1, 1, false, version, binary,
                          add_periodic_box);
      // This solution has a flux through the periodic sides, and none through the others.
      Case c(concat(
          "Dimension=", dimension, " & Mesh/File=", file.path.string(),
          " & Mesh/Periodic=file & Mesh/Refine where=x+y+0*", dimension == 2 ? "x" : "z",
          "<0.1 & Mesh/Local refinements=1 & Discretization/Degree=3 & Discretization/Form=",
          variant % 3 == 0 ? "continuous" : "sipg",
          " & Equation/Source=(1 + 4*pi^2)*sin(2*pi*x) - u & Equation/Exact solution=sin(2*pi*x)"
          " & Boundary all/Type=neumann & Boundary all/Value=0"));
      EXPECT_LT(c.errors(c.solve()).l2, 2e-3) << variant;
    }
}

TEST(Gmsh, AFluxFollowsARotationBetweenPeriodicSides) {
  for (const auto &[dimension, simplices] : {std::pair{2, true}, {2, false}, {3, true}}) {
    const GmshFile file(dimension, simplices, 1, false, 4.1, false, add_periodic_quadrant);
    // Solution and flow are the same after a quarter turn.
    Case c(concat(
        "Dimension=", dimension, " & Mesh/File=", file.path.string(),
        " & Mesh/Periodic=file & Discretization/Degree=4 & Equation/Convective flux=-y*u, x*u",
        dimension == 3 ? ", 0" : "",
        " & Equation/Exact solution=x*y*(x^2 - y^2) & Discretization/Quadrature degree=11"
        " & Mesh/Refine where=x+y<0.01 & Mesh/Local refinements=1"));
    const Mesh &mesh = c.space().mesh();
    for (const MeshFace &face : mesh.faces()) {
      const Shape shape = mesh.shape(face.cells[0]);
      Point sum{};
      for (int i = 0; i < corner_count(face_shape(shape)); ++i)
        for (int d = 0; d < 2; ++d)
          sum[d] += mesh.position(
              face.cells[0],
              reference_corner(shape, face_corner(shape, face.placements[0].face, i)))[d];
      // No face on x = 0 or y = 0 is left as boundary.
      EXPECT_TRUE(!face.at_boundary() || std::min(sum[0], sum[1]) > 1e-9);
    }
    EXPECT_LT(c.errors(c.solve()).l2, 1e-8);
  }
}
#endif

TEST(Gmsh, TakesParametricNodesAndLatin1Names) {
  const CoarseMesh mesh = parse_gmsh(
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 1 \"Gu\xDF\"\n$EndPhysicalNames\n"
      "$ParametricNodes\n3\n1 0 0 0 0 1\n2 3 0 0 1 1 0.5\n3 0 3 0 2 1 0.5 0.5\n"
      "$EndParametricNodes\n$Elements\n1\n1 2 2 1 1 1 2 3\n$EndElements\n",
      2, "triangle");
  EXPECT_NEAR(mesh.map(0, reference_centre(Shape::triangle))[1], 1, 1e-14);
  EXPECT_EQ(mesh.materials.at(0).labels.at(0).name, "Guß");
}

TEST(Gmsh, TakesInvertedCellsInteriorFacesAndDoubleGroups) {
  const CoarseMesh mesh = parse_gmsh(
      square("1 2 2 1 1 1 3 2\n2 2 2 1 1 1 3 40\n3 1 2 7 1 1 2\n4 1 2 8 1 2 1\n5 1 2 9 2 1 3", 5),
      2, "square");
  ASSERT_EQ(mesh.cells.size(), 2);
  ASSERT_EQ(mesh.boundaries.size(), 2);
  const Region &wall = mesh.boundaries[mesh.boundaries[0].labels.empty() ? 1 : 0];
  ASSERT_EQ(wall.labels.size(), 2);
  EXPECT_EQ(wall.labels[0].name, "cold wall");
  const CoarseMesh turned = parse_gmsh(square("1 3 0 1 40 3 2", 1), 2, "square");
  const Point along_x = turned.map(0, {1, 0, 0});
  const Point along_y = turned.map(0, {0, 1, 0});
  const Point origin = turned.map(0, {});
  EXPECT_EQ((along_x[0] - origin[0]) * (along_y[1] - origin[1]) -
                (along_x[1] - origin[1]) * (along_y[0] - origin[0]),
            1);
}

TEST(Gmsh, NamesWhatIsWrong) {
  for (const auto &[bytes, words] : std::vector<std::array<std::string, 2>>{
           {square("1 2 0 1 5 2", 1), "is flat"},
           {square("1 3 0 1 2 40 3", 1), "tangled"},
           {square("1 6 0 1 2 3 40 5 1", 1), "prisms"},
           {square("1 1 0 1 2", 1), "Dimension"},
           {square("1 1 0 1 40", 1), "along the y axis"},
           {square("1 1 0 1 2\n2 1 0 2 3", 2), "mesh the surface too"},
           {"3 1 3\n0 0 1\n1 0 1\n0 1 1\n1 2 3 0\n1 2 1\n2 3 1\n3 1 1\n", "FreeFem"},
           {square("1 2 0 1 2 99", 1), "node 99"},
           {square("1 2 0 1 2 3", 2), "fewer entries"},
           {square("1 2 0 1 2 3", 1).substr(0, 150), "cut off"},
           {"SystemCall \"true\";\n", "not a Gmsh mesh"}}) {
    const std::string &input = bytes;
    EXPECT_THAT([&] { parse_gmsh(input, 2, "bad"); },
                testing::ThrowsMessage<InputError>(testing::HasSubstr(words)));
  }
}

TEST(Gmsh, NearlyFlatCellsAreCounted) {
  std::string bytes = square("1 2 0 1 5 2\n2 2 0 1 5 40\n3 2 0 5 2 3", 3);
  bytes.replace(bytes.find("5 0.5 0 0"), 9, "5 0.5 0.003 0");
  const FlatCells flat = find_flat_cells(parse_gmsh(bytes, 2, "sliver"));
  EXPECT_EQ(flat.count, 1);
  EXPECT_NEAR(flat.position[1], 0.001, 1e-12);
}

TEST(Gmsh, NoElementTypeCrashes) {
  for (int type = -1; type < 200; ++type)
    // Type 2, the linear triangle, is the only one that fits.
    if (type != 2) {
      EXPECT_THROW(parse_gmsh(square(concat("1 ", type, " 0 1 2 3"), 1), 2, "typed"), InputError)
          << type;
    }
}

} // namespace
} // namespace saltus::test
