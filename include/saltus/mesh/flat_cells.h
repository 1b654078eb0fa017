#pragma once

#include <saltus/mesh/coarse_mesh.h>

namespace saltus {

/// The coarse cells that have almost no volume for the lengths of their edges. A cell that is only
/// stretched, as in a boundary layer, does not count.
struct FlatCells {
  std::size_t count = 0;
  /// The centre of the flattest.
  Point position{};
};

FlatCells find_flat_cells(const CoarseMesh &mesh);

} // namespace saltus
