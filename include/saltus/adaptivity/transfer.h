#pragma once

#include <saltus/mesh/distribution.h>
#include <saltus/space/space.h>

/// Moving functions between spaces on one domain, whatever their meshes, degrees and distributions.
/// All but to_leaf_data() is collective.
namespace saltus {

/// The owned cells, each with its values of one function after another.
LeafData to_leaf_data(const Space &space, const std::vector<const Vector *> &functions);

/// The `count` functions in `data`, each projected in L2 on the reference cells. That changes no
/// function that the new space holds, and keeps integrals where the cells are affine.
std::vector<Vector> from_leaf_data(LeafData data, const Space &space, std::size_t count);

/// Projects functions of one space onto another, as from_leaf_data() does.
std::vector<Vector> transfer(const Space &from, const std::vector<const Vector *> &functions,
                             const Space &to);

/// For each owned cell of `to`, what to add so that an amount is kept. It is kept in each cell that
/// is a leaf of one mesh and is covered by leaves of the other. `before` and `after` are the
/// amounts in the owned cells of both meshes, and `weights` what adding 1 adds to the latter.
std::vector<double> conserving_shifts(const Mesh &from, const std::vector<double> &before,
                                      const Mesh &to, const std::vector<double> &after,
                                      const std::vector<double> &weights);

/// For each of this rank's `targets`, the greatest of the labels of the `sources` that it overlaps.
std::vector<std::uint8_t> inherit_labels(int dimension, std::span<const Leaf> sources,
                                         const std::vector<std::uint8_t> &labels,
                                         std::span<const Leaf> targets);

} // namespace saltus
