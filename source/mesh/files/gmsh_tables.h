#pragma once

#include <saltus/mesh/coarse_mesh.h>

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace saltus {

/// What an element type number stands for.
struct GmshType {
  Shape shape;
  int order;
  int nodes;
};

/// Throws InputError for a type that is unknown or not supported.
const GmshType &gmsh_type(int number);

/// Gmsh's basis at reference points of ours: for each point, one weight for each node.
std::vector<double> gmsh_basis(int type, const std::vector<Point> &points);

/// Gmsh's number for a corner of ours. Gmsh's go round a square, so 2 and 3 swap, as do 6 and 7.
constexpr int gmsh_corner(Shape shape, int corner) {
  return is_simplex(shape) ? corner : corner ^ (corner >> 1 & 1);
}

/// The content of a .msh file.
struct GmshTables {
  struct Element {
    std::uint64_t tag;
    int type;
    /// The index into `groups`.
    std::uint32_t group_set;
    /// Where its nodes begin in `element_nodes`.
    std::size_t first_node;
  };

  std::vector<Point> nodes;
  std::vector<Element> elements;
  /// Indices into `nodes`.
  std::vector<std::uint32_t> element_nodes;
  /// Sets of physical tags.
  std::vector<std::vector<int>> groups;
  /// The names of the physical groups, by dimension and tag.
  std::map<std::pair<int, int>, std::string> names;
  bool has_periodic_section = false;
  /// The pairs of nodes that the $Periodic section identifies. Set only if it is to be applied.
  std::optional<std::vector<std::pair<std::uint32_t, std::uint32_t>>> periodic_nodes;
};

/// Gmsh's own reader is not used: it runs a script that stands in the file or beside it, and it
/// trusts the counts of a damaged file. Throws InputError.
GmshTables parse_gmsh_tables(std::string_view bytes, bool periodic = false);

/// Checks, orders and links the cells. The messages begin with `name`. Throws InputError.
CoarseMesh build_mesh(GmshTables tables, int dimension, const std::string &name);

} // namespace saltus
