#include "gmsh_tables.h"

#include <saltus/base/error.h>

#include <gmsh.h>

#include <algorithm>

// Gmsh itself is asked what its types of higher order are. It never sees a file.

namespace saltus {
namespace {

void start_gmsh() {
  static const bool started = [] {
    gmsh::initialize(0, nullptr, /*readConfigFiles=*/false);
    gmsh::option::setNumber("General.Terminal", 0);
    return true;
  }();
  static_cast<void>(started);
}

bool is_among(int number, std::initializer_list<std::pair<int, int>> ranges) {
  return std::any_of(ranges.begin(), ranges.end(), [&](const auto &range) {
    return number >= range.first && number <= range.second;
  });
}

GmshType ask_gmsh(int number) {
  const bool prism = is_among(number, {{6, 6}, {13, 13}, {18, 18}, {90, 91}, {106, 117}});
  if (prism || is_among(number, {{7, 7}, {14, 14}, {19, 19}, {118, 131}}))
    throw InputError(
        concat("it has ", prism ? "prisms" : "pyramids",
               ", which are not supported. Mesh with tetrahedra alone, or hexahedra alone."));
  std::string name;
  GmshType type{};
  // The numbers left out are polygons, cut elements and the like.
  if (is_among(number, {{8, 33}, {36, 66}, {71, 75}, {79, 83}, {92, 105}, {137, 137}})) {
    start_gmsh();
    int dimension = 0;
    int corners = 0;
    std::vector<double> places;
    gmsh::model::mesh::getElementProperties(number, name, dimension, type.order, type.nodes, places,
                                            corners);
  }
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
  std::vector<double> coordinates;
  for (const Point &x : points)
    for (int d = 0; d < 3; ++d)
      coordinates.push_back(is_simplex(shape) || d >= dimension_of(shape) ? x[d] : 2 * x[d] - 1);
  std::vector<double> weights;
  int components = 0;
  int orientations = 0;
  gmsh::model::mesh::getBasisFunctions(type, coordinates, "Lagrange", components, weights,
                                       orientations);
  return weights;
}

} // namespace saltus
