#pragma once

#include <saltus/mesh/shape.h>

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace saltus {

/// In place of an index into CoarseMesh::interfaces, for a face on none.
constexpr std::uint16_t no_interface = 0xffff;

/// A part of the boundary or of the domain. It answers to each of its names and numbers; parts that
/// lie in several groups of a file have several.
struct Region {
  struct Label {
    /// Empty if the group has only a number.
    std::string name;
    std::optional<int> number;
  };
  /// The indices of a material that was cut out, and of the interface that lay on it there.
  using Surface = std::pair<std::uint16_t, std::uint16_t>;

  std::vector<Label> labels;
  /// Whether it is a boundary that takes no condition: the axis, or a side of cells that were cut
  /// out.
  bool is_inert = false;
  /// Set for a boundary that is the surface of a material that was cut out.
  std::optional<Surface> surface{};
  /// Whether that material was left joined to the rest. The boundary then has no faces, and stands
  /// for all nodes of the material's cells.
  bool covers_material = false;
};

/// The unrefined mesh, whole on every rank. Each cell is the root of a tree of refinements.
struct CoarseMesh {
  static constexpr std::uint32_t none = ~std::uint32_t{0};

  /// What lies across a face.
  struct Link {
    /// The neighbour, or `none` on the boundary.
    std::uint32_t cell = none;
    std::uint8_t face = 0;
    /// Corner i of this face is corner corners[i] of the neighbour's face.
    std::array<std::uint8_t, 4> corners{0, 1, 2, 3};
    /// On the boundary, the index into `boundaries`.
    std::uint16_t boundary = 0;
    /// Inside, the index into `interfaces`.
    std::uint16_t interface = no_interface;
  };

  struct Cell {
    Shape shape = Shape::point;
    /// The index into `materials`.
    std::uint16_t material = 0;
    /// Whether `curved_map` gives the cell. If not, it is the (multi)linear image of its corners.
    bool curved = false;
    /// Indices into `vertices`. Hypercubes are right-handed; simplices may be of either hand.
    std::array<std::uint32_t, 8> corners{};
    std::array<Link, 6> links{};
  };

  int dimension = 0;
  std::vector<Point> vertices;
  std::vector<Cell> cells;
  std::vector<Region> boundaries;
  std::vector<Region> materials{Region{}};
  /// Groups of interior faces. In a Domain, only those across which the solution may jump.
  std::vector<Region> interfaces;
  /// The names of all of a file's groups, also of those that are no boundary, material or
  /// interface.
  std::vector<std::string> group_names;

  /// The position of a reference point of a curved cell: smooth in each cell, continuous between
  /// them.
  std::function<Point(const CoarseMesh &, std::uint32_t cell, const Point &reference)> curved_map;
  /// The polynomial degree of `curved_map`; none if it is no polynomial.
  std::optional<int> geometry_degree = 1;

  /// Of a box: the periodic directions.
  std::array<bool, 3> periodic{};
  /// Of a file with periodic sides: for each vertex, the first of the vertices that periodicity
  /// identifies with it. Otherwise empty.
  std::vector<std::uint32_t> periodic_twins;
  /// Whether a periodic side is rotated against the opposite one.
  bool has_turned_faces = false;
  /// Of a box: its squares or cubes per direction. Otherwise zero.
  std::array<std::uint32_t, 3> box_cells{};
  /// The power of x in the measure: 1 in cylindrical coordinates, and 2 in spherical ones.
  int radial_power = 0;
  /// Refinements that belong to the mesh as the user gave it, and are never undone.
  int base_level = 0;

  bool is_periodic() const { return periodic != std::array<bool, 3>{} || !periodic_twins.empty(); }
  /// The one vertex that stands for all that a file's periodic sides identify with this one.
  std::uint32_t twin_of(std::uint32_t vertex) const {
    return periodic_twins.empty() ? vertex : periodic_twins[vertex];
  }
  /// The position of a reference point of any cell.
  Point map(std::uint32_t cell, const Point &reference) const;
};

/// Fills the links between cells that share the corners of a face. Throws InputError if three do.
void link_cells(CoarseMesh &mesh);

} // namespace saltus
