#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>
#include <saltus/operators/kernels/linearization.h>

namespace saltus {

/// What the cells' shapes and coefficients make of the operator, judged by the diffusion in
/// reference coordinates, G = |J| J^-1 A J^-T, and the reaction r, both integrated over each cell.
struct CellTensors {
  /// Collective.
  template <typename Number>
  explicit CellTensors(const Linearization<Number> &linearization);

  /// For each owned cell, trace(G) trace(G^-1) / dimension^2, with the reaction in G. It is 1 for a
  /// cube or a regular simplex with isotropic diffusion, and about a fifth of the square of the
  /// aspect ratio for a flat one.
  std::vector<float> anisotropies;
  double greatest_anisotropy = 1;
  /// The greatest trace(G) / r: the diffusion number of a cell.
  double diffusion_number = 0;
  /// Whether the cells are hypercubes with a G that is near its diagonal.
  bool follow_axes = true;
};

/// The matrix of linear elements on the grid of a continuous space's nodes, with the diagonal of G
/// and the trapezoidal rule. Where cells follow the axes it is spectrally close to the operator,
/// and has the signs that algebraic multigrid needs to find the strong direction. Collective.
template <typename Number>
SparseMatrix node_grid_matrix(const Linearization<Number> &linearization, const Unknowns &unknowns);

} // namespace saltus
