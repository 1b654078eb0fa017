#pragma once

#include <saltus/mesh/coarse_mesh.h>
#include <saltus/mesh/leaf.h>

#include <memory>
#include <span>
#include <vector>

namespace saltus {

class Mesh;

/// What adaptation is to do with a cell. Unless the cell is bisected, the value is the change of
/// its level.
enum class Change : std::int8_t { coarsen = -1, keep = 0, refine = 1 };

/// The operations on the trees of refinement that need more than one rank's leaves: finding ghosts,
/// and adapting with balance. Leaves are distributed in their order, and cells that touch, even at
/// a corner, differ by at most one level; tetrahedra conform instead, and only bisected ones change
/// locally. No rank holds more than its own leaves and their neighbours. All functions are
/// collective.
class Forest {
public:
  struct Ghosts {
    std::vector<Leaf> leaves;
    /// The leaves' global indices, ascending.
    std::vector<std::uint64_t> indices;
  };

  virtual ~Forest() = default;

  /// The other ranks' leaves that touch this rank's.
  virtual Ghosts ghosts(std::span<const Leaf> owned) const = 0;
  /// This rank's leaves after the changes, one for each owned cell, and those that balance asks
  /// for. A family is coarsened only if all its members are to be. A bisected cell is refined until
  /// its next halving is whole.
  virtual std::vector<Leaf> adapt(const Mesh &mesh, std::span<const Change> changes) const = 0;
  /// This rank's leaves when each cell has half its size.
  virtual std::vector<Leaf> halve(const Mesh &mesh) const;
};

/// For quadrilaterals and hexahedra.
std::shared_ptr<const Forest> make_p4est_forest(const std::shared_ptr<const CoarseMesh> &coarse);
/// For what p4est lacks: intervals, simplices and mixed meshes.
std::shared_ptr<const Forest> make_simplex_forest(std::shared_ptr<const CoarseMesh> coarse);

/// The positions of a box's squares or cubes, in the order in which p4est numbers them.
std::vector<std::array<std::uint32_t, 3>> box_order(int dimension,
                                                    const std::array<std::uint32_t, 3> &cells);

/// Applies `changes`, one for each leaf, to the first `count` leaves, without balancing. The other
/// leaves only tell whether a whole family is to be coarsened.
std::vector<Leaf> apply_changes(int dimension, std::span<const Leaf> leaves,
                                std::span<const Change> changes, std::size_t count);

} // namespace saltus
