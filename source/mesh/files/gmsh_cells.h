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
  using CornerOrder = std::array<int, 8>;
  /// A curved cell's positions at the equally spaced points of its order.
  struct CurvedCell {
    int order = 1;
    std::vector<Point> positions;
  };

  /// The element's map at the points of a CurvedCell; of order 1 if it is straight after all.
  CurvedCell sample(const GmshTables::Element &element, const CornerOrder &order,
                    const CoarseMesh::Cell &cell);

  const GmshTables &tables_;
  std::vector<CurvedCell> cells_;
  /// Gmsh's basis at those points, by element type and order of the corners.
  std::map<std::pair<int, CornerOrder>, std::vector<double>> bases_;
};

} // namespace saltus
