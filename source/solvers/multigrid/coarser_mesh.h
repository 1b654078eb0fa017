#pragma once

#include "level.h"

namespace saltus {

/// The multilinear continuous functions on the parents of a mesh's cells.
class CoarserMesh {
public:
  /// Null unless the cells are hypercubes without hanging faces or interfaces, and each rank's make
  /// whole families. `fine` is the continuous space of degree 1. Collective.
  static std::unique_ptr<CoarserMesh> of(const Unknowns &fine,
                                         const std::vector<bool> &fixed_boundaries);
  CoarserMesh(const Unknowns &fine, std::vector<Leaf> parents,
              const std::vector<bool> &fixed_boundaries);

  const Unknowns &unknowns() const { return unknowns_; }

  /// Multilinear interpolation P to the fine space. This object must outlive it.
  template <typename Number>
  std::unique_ptr<Transfer<Number>> transfer() const;
  /// P^T A P, summed family by family. Collective.
  template <typename Number>
  SparseMatrix galerkin_matrix(const MatrixFree<Number> &fine) const;

private:
  template <typename Number>
  class Interpolation;

  Mesh mesh_;
  Unknowns unknowns_;
  /// For each fine unknown, the coarse nodes of which it is the mean, as compressed rows.
  std::vector<std::uint32_t> source_starts_, sources_;
};

} // namespace saltus
