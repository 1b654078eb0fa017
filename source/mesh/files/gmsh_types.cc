#include "gmsh_tables.h"

#include <saltus/base/error.h>

#include <optional_libraries.h>
#if SALTUS_WITH_GMSH
#include <gmsh.h>
#endif

#include <algorithm>

// Gmsh itself is asked what its types of higher order are. It never sees a file.

namespace saltus {
namespace {

#if SALTUS_WITH_GMSH
void start_gmsh() {
  static const bool started = [] {
#if GMSH_API_VERSION_MAJOR * 100 + GMSH_API_VERSION_MINOR >= 411
    // A newer deal.II starts it too.
    if (gmsh::isInitialized() != 0)
      return true;
#endif
    gmsh::initialize(0, nullptr, /*readConfigFiles=*/false);
    gmsh::option::setNumber("General.Terminal", 0);
    return true;
  }();
  static_cast<void>(started);
}

/// Sets the order and the nodes, and returns the name.
std::string describe_type(int number, GmshType &type) {
  start_gmsh();
  std::string name;
  int dimension = 0;
  int corners = 0;
  std::vector<double> positions;
  gmsh::model::mesh::getElementProperties(number, name, dimension, type.order, type.nodes,
                                          positions, corners);
  return name;
}

std::vector<double> lagrange_basis(int type, const std::vector<double> &coordinates) {
  std::vector<double> weights;
  int components = 0;
  int orientations = 0;
  gmsh::model::mesh::getBasisFunctions(type, coordinates, "Lagrange", components, weights,
                                       orientations);
  return weights;
}
#else
[[noreturn]] void refuse_curved_cells() {
  throw InputError("it has elements of a higher order, which are not supported without Gmsh's "
                   "library. Mesh with order 1, or build Saltus with that library.");
}
std::string describe_type(int /*number*/, GmshType & /*type*/) { refuse_curved_cells(); }
std::vector<double> lagrange_basis(int /*type*/, const std::vector<double> & /*coordinates*/) {
  refuse_curved_cells();
}
#endif

/// Whether a number lies in one of the closed ranges.
bool is_among(int number, std::initializer_list<std::pair<int, int>> ranges) {
  return std::any_of(ranges.begin(), ranges.end(), [&](const auto &range) {
    return number >= range.first && number <= range.second;
  });
}

/// Describes a type of higher order. The ranges are Gmsh's numbers of element types.
GmshType ask_gmsh(int number) {
  const bool prism = is_among(number, {{6, 6}, {13, 13}, {18, 18}, {90, 91}, {106, 117}});
  if (prism || is_among(number, {{7, 7}, {14, 14}, {19, 19}, {118, 131}}))
    throw InputError(
        concat("it has ", prism ? "prisms" : "pyramids",
               ", which are not supported. Mesh with tetrahedra alone, or hexahedra alone."));
  std::string name;
  GmshType type{};
  // The numbers left out are polygons, cut elements and the like.
  if (is_among(number, {{8, 33}, {36, 66}, {71, 75}, {79, 83}, {92, 105}, {137, 137}}))
    name = describe_type(number, type);
  for (const auto &[word, shape] : {std::pair{"Line", Shape::interval},
                                    {"Triangle", Shape::triangle},
                                    {"Quadrilateral", Shape::quadrilateral},
                                    {"Tetrahedron", Shape::tetrahedron},
                                    {"Hexahedron", Shape::hexahedron}})
    if (name.starts_with(word))
      return {shape, type.order, type.nodes};
  throw InputError(concat("element type ", number, " is not supported. The file may be damaged."));
}

} // namespace

const GmshType &gmsh_type(int number) {
  static std::map<int, GmshType> types{
      {15, {Shape::point, 1, 1}},      {1, {Shape::interval, 1, 2}},
      {2, {Shape::triangle, 1, 3}},    {3, {Shape::quadrilateral, 1, 4}},
      {4, {Shape::tetrahedron, 1, 4}}, {5, {Shape::hexahedron, 1, 8}}};
  const auto known = types.find(number);
  return known != types.end() ? known->second
                              : types.emplace(number, ask_gmsh(number)).first->second;
}

std::vector<double> gmsh_basis(int type, const std::vector<Point> &points) {
  const Shape shape = gmsh_type(type).shape;
  // Gmsh's reference hypercube is [-1, 1]^d.
  std::vector<double> coordinates;
  for (const Point &x : points)
    for (int d = 0; d < 3; ++d)
      coordinates.push_back(is_simplex(shape) || d >= dimension_of(shape) ? x[d] : 2 * x[d] - 1);
  return lagrange_basis(type, coordinates);
}

} // namespace saltus
