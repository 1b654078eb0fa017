#include "../coarse_boundary.h"
#include "gmsh_cells.h"
#include "periodic_sides.h"

#include <saltus/base/log.h>
#include <saltus/base/text.h>
#include <saltus/mesh/gmsh_reader.h>
#include <saltus/mesh/leaf.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

namespace saltus {
namespace {

/// Sorted elements lie scattered in memory. Each is prefetched this many iterations ahead, and what
/// it points to half as many, by when the element itself should have arrived.
constexpr std::size_t element_lookahead = 16;
constexpr std::size_t node_lookahead = element_lookahead / 2;

using Element = GmshTables::Element;
/// An element's corner nodes in ascending order, padded with CoarseMesh::none.
using NodeSet = std::array<std::uint32_t, 8>;

int dimension_of(const Element &element) { return dimension_of(gmsh_type(element.type).shape); }

NodeSet sorted_nodes(std::span<const std::uint32_t> corners) {
  NodeSet nodes;
  nodes.fill(CoarseMesh::none);
  std::copy(corners.begin(), corners.end(), nodes.begin());
  std::sort(nodes.begin(), nodes.end());
  return nodes;
}

/// An element with the physical groups of all its copies: format 2.2 repeats it for each group.
struct MergedElement {
  NodeSet nodes;
  const Element *element;
  /// The groups of the copies after the first.
  std::vector<int> further_groups;

  std::vector<int> groups(const GmshTables &tables) const {
    std::vector<int> all = tables.groups[element->group_set];
    all.insert(all.end(), further_groups.begin(), further_groups.end());
    return all;
  }
};

/// The elements of a dimension, each once. They are sorted by `key_of` their nodes, and where that
/// is the same by the nodes themselves.
template <typename KeyOf>
std::vector<MergedElement> merged_elements(const GmshTables &tables, int dimension,
                                           const KeyOf &key_of) {
  const auto nodes_of = [&](const Element *element) {
    return sorted_nodes(
        std::span(tables.element_nodes)
            .subspan(element->first_node, corner_count(gmsh_type(element->type).shape)));
  };
  using Keyed = std::pair<std::uint64_t, const Element *>;
  std::vector<Keyed> order;
  order.reserve(tables.elements.size());
  for (const Element &element : tables.elements)
    if (dimension_of(element) == dimension)
      order.emplace_back(key_of(nodes_of(&element)), &element);
  std::sort(order.begin(), order.end(), [&](const Keyed &a, const Keyed &b) {
    return a.first != b.first
               ? a.first < b.first
               : std::pair(nodes_of(a.second), a.second) < std::pair(nodes_of(b.second), b.second);
  });
  std::vector<MergedElement> all;
  all.reserve(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    __builtin_prefetch(order[std::min(i + element_lookahead, order.size() - 1)].second);
    __builtin_prefetch(&tables.element_nodes[order[std::min(i + node_lookahead, order.size() - 1)]
                                                 .second->first_node]);
    const Element *element = order[i].second;
    if (const NodeSet nodes = nodes_of(element); all.empty() || all.back().nodes != nodes)
      all.push_back({nodes, element, {}});
    else
      std::ranges::copy(tables.groups[element->group_set],
                        std::back_inserter(all.back().further_groups));
  }
  return all;
}

/// Gives each set of physical groups a region.
class RegionTable {
public:
  RegionTable(const GmshTables &tables, int dimension, std::vector<Region> &regions)
      : tables_(tables), dimension_(dimension), regions_(regions) {
    regions.clear();
  }

  std::uint16_t index(std::vector<int> groups) {
    std::sort(groups.begin(), groups.end());
    groups.erase(std::unique(groups.begin(), groups.end()), groups.end());
    const auto [entry, is_new] = indices_.try_emplace(groups, regions_.size());
    if (!is_new)
      return entry->second;
    if (regions_.size() == std::numeric_limits<std::uint16_t>::max())
      throw InputError("it has more than 65,535 physical groups. Merge some.");
    Region &region = regions_.emplace_back();
    for (const int tag : groups) {
      const auto name = tables_.names.find({dimension_, tag});
      region.labels.push_back({name != tables_.names.end() ? name->second : "", tag});
    }
    return entry->second;
  }

private:
  const GmshTables &tables_;
  int dimension_;
  std::vector<Region> &regions_;
  std::map<std::vector<int>, std::uint16_t> indices_;
};

/// A box around the nodes of the elements of one dimension.
std::pair<Point, Point> box_around(const GmshTables &tables, int dimension) {
  Point lower{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Point upper{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  for (const Element &element : tables.elements)
    for (int n = 0; dimension_of(element) == dimension && n < gmsh_type(element.type).nodes; ++n)
      for (int d = 0; d < 3; ++d) {
        const double x = tables.nodes[tables.element_nodes[element.first_node + n]][d];
        lower[d] = std::min(lower[d], x);
        upper[d] = std::max(upper[d], x);
      }
  return {lower, upper};
}

/// The names of the coordinates that vary in a box.
std::string varying_axes(const std::pair<Point, Point> &box) {
  const auto &[lower, upper] = box;
  const double size = std::max({upper[0] - lower[0], upper[1] - lower[1], upper[2] - lower[2]});
  // An extent below this fraction of the largest is only the rounding of a constant coordinate.
  constexpr double negligible = 1e-9;
  std::string axes;
  for (int d = 0; d < 3; ++d)
    if (upper[d] - lower[d] > negligible * size)
      axes += "xyz"[d];
  return axes;
}

/// Why cells of the dimension `found`, which extend along `axes`, make no mesh of `dimension`.
std::string dimension_fault(int found, const std::string &axes, int dimension) {
  const std::string missing =
      concat("mesh the ", found == 2 ? "volume" : "surface", " too (`gmsh -", found + 1,
             "`), and put it in a physical group: Gmsh saves only those once there are any.");
  const std::string and_dimension =
      found == dimension ? "." : concat(", and write `set Dimension = ", found, "`.");
  if (found == 0)
    return "it has only points. Put the domain in a physical group: Gmsh saves only those once "
           "there are any.";
  if (axes.size() <= static_cast<std::size_t>(found) && std::string("xyz").starts_with(axes))
    return concat("its cells have dimension ", found, ", but Dimension is ", dimension,
                  ". If that is meant, write `set Dimension = ", found, "`.",
                  found < dimension ? " If the cells are missing, " + missing : "");
  const std::string rotate =
      concat(found == 1 ? "rotate it onto the x axis" : "rotate it into a plane of constant z",
             " with Gmsh's Rotate", and_dimension);
  if (axes.size() == static_cast<std::size_t>(found))
    return concat("its cells lie ", found == 1 ? "along the " : "in the ", axes,
                  found == 1 ? " axis: " : " plane: ", rotate);
  return concat("it has only ", found == 1 ? "curves" : "surfaces", ", on which the coordinates ",
                axes, " vary, and that is not supported. If they bound the domain, ", missing,
                dimension != found + 1 ? concat(" Then write `set Dimension = ", found + 1, "`.")
                                       : "",
                " If the domain is a ", found == 1 ? "straight line, " : "plane, ", rotate);
}

/// Checks the cells' dimension, and drops the coordinates beyond it. Returns a box around the
/// cells.
std::pair<Point, Point> reduce_to_dimension(GmshTables &tables, int dimension) {
  int found = 0;
  std::set<Shape> shapes;
  for (const Element &element : tables.elements) {
    found = std::max(found, dimension_of(element));
    shapes.insert(gmsh_type(element.type).shape);
  }
  const std::pair<Point, Point> box = box_around(tables, found);
  const std::string axes = varying_axes(box);
  if (found != dimension ||
      axes.find_first_of(std::string("xyz").substr(dimension)) != std::string::npos)
    throw InputError(dimension_fault(found, axes, dimension));
  if (shapes.contains(Shape::tetrahedron) && shapes.contains(Shape::hexahedron))
    throw InputError("it mixes tetrahedra and hexahedra, which is not supported. Use one kind.");
  for (Point &x : tables.nodes)
    std::fill(x.begin() + dimension, x.end(), 0);
  return box;
}

/// The cells by their centres along Morton's curve, so that each rank's stretch of them is compact.
/// Checkpoints depend on this order.
std::vector<MergedElement> cells_in_morton_order(const GmshTables &tables, int dimension,
                                                 const std::pair<Point, Point> &box) {
  double extent = std::numeric_limits<double>::min();
  for (int d = 0; d < dimension; ++d)
    extent = std::max(extent, box.second[d] - box.first[d]);
  return merged_elements(tables, dimension, [&](const NodeSet &nodes) {
    const auto corners =
        static_cast<int>(std::ranges::find(nodes, CoarseMesh::none) - nodes.begin());
    LatticePoint centre{};
    for (int corner = 0; corner < corners; ++corner)
      for (int d = 0; d < dimension; ++d)
        centre[d] +=
            static_cast<std::int64_t>((tables.nodes[nodes[corner]][d] - box.first[d]) / extent *
                                      ((1 << max_level(dimension)) - 1) / corners);
    return hypercube_leaf(dimension, 0, centre, max_level(dimension)).path;
  });
}

/// The one of `faces` that covers a face of a cell, or null. `node_of` gives each vertex's node in
/// the file.
const MergedElement *element_on(const CoarseMesh::Cell &cell, int face,
                                const std::vector<std::uint32_t> &node_of,
                                const std::vector<MergedElement> &faces) {
  std::array<std::uint32_t, 4> corners{};
  const int count = corner_count(face_shape(cell.shape));
  for (int i = 0; i < count; ++i)
    corners[i] = node_of[cell.corners[face_corner(cell.shape, face, i)]];
  const NodeSet nodes = sorted_nodes(std::span(corners).first(count));
  const auto found = std::ranges::lower_bound(faces, nodes, {}, &MergedElement::nodes);
  return found != faces.end() && found->nodes == nodes ? &*found : nullptr;
}

/// Makes an interface of each set of groups that has elements on interior faces.
void label_interfaces(CoarseMesh &mesh, const GmshTables &tables,
                      const std::vector<std::uint32_t> &node_of,
                      const std::vector<MergedElement> &faces) {
  RegionTable interfaces(tables, mesh.dimension - 1, mesh.interfaces);
  for (CoarseMesh::Cell &cell : mesh.cells)
    for (int f = 0; f < face_count(cell.shape); ++f)
      if (const MergedElement *face = cell.links[f].cell != CoarseMesh::none
                                          ? element_on(cell, f, node_of, faces)
                                          : nullptr;
          face != nullptr && !face->groups(tables).empty())
        cell.links[f].interface = interfaces.index(face->groups(tables));
}

/// Gives each boundary face the region of the element on it, and labels the interfaces if elements
/// are left. Warns of boundary vertices that coincide.
void label_boundaries(CoarseMesh &mesh, const GmshTables &tables,
                      const std::vector<std::uint32_t> &node_of, const std::string &name) {
  const std::vector<MergedElement> faces =
      merged_elements(tables, mesh.dimension - 1, [](const NodeSet &nodes) { return nodes[0]; });
  RegionTable boundaries(tables, mesh.dimension - 1, mesh.boundaries);
  std::map<Point, std::uint32_t> vertex_at;
  std::optional<Point> doubled;
  std::size_t labelled = 0;
  for_each_boundary_face(mesh, [&](std::uint32_t c, int f) {
    CoarseMesh::Cell &cell = mesh.cells[c];
    for (int i = 0; i < corner_count(face_shape(cell.shape)); ++i) {
      const std::uint32_t vertex = cell.corners[face_corner(cell.shape, f, i)];
      if (vertex_at.try_emplace(mesh.vertices[vertex], vertex).first->second != vertex)
        doubled = mesh.vertices[vertex];
    }
    const MergedElement *face = element_on(cell, f, node_of, faces);
    labelled += face != nullptr ? 1 : 0;
    cell.links[f].boundary =
        boundaries.index(face != nullptr ? face->groups(tables) : std::vector<int>());
  });
  if (labelled < faces.size())
    label_interfaces(mesh, tables, node_of, faces);
  if (doubled)
    log::warning(name, ": two nodes lie at ", format_point(*doubled, mesh.dimension),
                 ", so the mesh has a crack there, whose sides are "
                 "boundaries. If that is not meant, use Gmsh's Coherence.");
}

CoarseMesh mesh_of(GmshTables tables, int dimension, const std::string &name) {
  const auto box = reduce_to_dimension(tables, dimension);
  const std::vector<MergedElement> cells = cells_in_morton_order(tables, dimension, box);

  CoarseMesh mesh;
  mesh.dimension = dimension;
  for (const auto &[group, text] : tables.names)
    mesh.group_names.push_back(text);
  RegionTable materials(tables, dimension, mesh.materials);
  GmshCells geometry(tables);
  std::vector<std::uint32_t> vertex_of(tables.nodes.size(), CoarseMesh::none);
  mesh.cells.reserve(cells.size());
  const auto ahead = [&](std::size_t index) -> const MergedElement & {
    return cells[std::min(index, cells.size() - 1)];
  };
  for (std::size_t index = 0; index < cells.size(); ++index) {
    const MergedElement &merged = cells[index];
    __builtin_prefetch(ahead(index + element_lookahead).element);
    __builtin_prefetch(&tables.element_nodes[ahead(index + node_lookahead).element->first_node]);
    for (int corner = 0; corner <= dimension; ++corner)
      __builtin_prefetch(&tables.nodes[ahead(index + node_lookahead).nodes[corner]]);
    mesh.cells.push_back(geometry.add(*merged.element));
    const bool is_like_last = index > 0 &&
                              merged.element->group_set == cells[index - 1].element->group_set &&
                              merged.further_groups == cells[index - 1].further_groups;
    mesh.cells.back().material =
        is_like_last ? mesh.cells[index - 1].material : materials.index(merged.groups(tables));
  }
  geometry.finish(mesh);

  // Only corners stay as vertices.
  std::vector<std::uint32_t> node_of;
  for (CoarseMesh::Cell &cell : mesh.cells)
    for (std::uint32_t &corner : std::span(cell.corners).first(corner_count(cell.shape))) {
      if (vertex_of[corner] == CoarseMesh::none) {
        vertex_of[corner] = mesh.vertices.size();
        mesh.vertices.push_back(tables.nodes[corner]);
        node_of.push_back(corner);
      }
      corner = vertex_of[corner];
    }
  link_cells(mesh);
  label_boundaries(mesh, tables, node_of, name);
  if (tables.periodic_nodes) {
    std::vector<std::pair<std::uint32_t, std::uint32_t>> pairs;
    for (const auto &[node, twin] : *tables.periodic_nodes)
      if (vertex_of[node] != CoarseMesh::none && vertex_of[twin] != CoarseMesh::none)
        pairs.emplace_back(vertex_of[node], vertex_of[twin]);
    link_periodic_sides(mesh, pairs);
  } else if (tables.has_periodic_section) {
    log::warning(name, ": its $Periodic section is not applied: those sides are ordinary "
                       "boundaries. To apply it, set Mesh/Periodic = file.");
  }
  return mesh;
}

/// Runs `work`, and puts the file's name before the message of an InputError.
template <typename Work>
auto with_name_in_errors(const std::string &name, const Work &work) {
  try {
    return work();
  } catch (const InputError &error) {
    throw InputError(name + ": " + error.what());
  }
}

} // namespace

CoarseMesh build_mesh(GmshTables tables, int dimension, const std::string &name) {
  return with_name_in_errors(name, [&] { return mesh_of(std::move(tables), dimension, name); });
}

CoarseMesh parse_gmsh(std::string_view bytes, int dimension, const std::string &name,
                      bool periodic) {
  return build_mesh(with_name_in_errors(name, [&] { return parse_gmsh_tables(bytes, periodic); }),
                    dimension, name);
}

} // namespace saltus
