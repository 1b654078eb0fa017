#pragma once

#include "gmsh_tables.h"

#include <saltus/mesh/coarse_mesh.h>

namespace saltus {

/// The geometry of a file's cells, gathered one by one.
class GmshCells {
public:
  explicit GmshCells(const GmshTables &tables) : tables_(tables) {}

  /// The cell with its corners in our order, as indices of the file's nodes. Throws InputError if
  /// it is flat or tangled.
  CoarseMesh::Cell add(const GmshTables::Element &element);
  /// Sets the mesh's curved_map and geometry_degree, for cells in the order of add().
  void finish(CoarseMesh &mesh);

private:
  /// For each corner, which of the element's it is.
  using Order = std::array<int, 8>;
  /// A curved cell's places at the equally spaced points of its order.
  struct Curved {
    int order = 1;
    std::vector<Point> places;
  };

  Curved sample(const GmshTables::Element &element, const Order &order,
                const CoarseMesh::Cell &cell);

  const GmshTables &tables_;
  std::vector<Curved> cells_;
  std::map<std::pair<int, Order>, std::vector<double>> bases_;
};

} // namespace saltus
