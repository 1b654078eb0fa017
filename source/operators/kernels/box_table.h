#pragma once

#include <saltus/operators/kernels/cellwise_operator.h>

namespace saltus {

/// A linearization on box cells, cell by cell, for batches of consecutive cells.
///
/// With primes for derivatives along the reference axis across a face, the face adds
///     (jump [u] + own u' + other u'_neighbour) v  +  test [u] v'.
template <typename Number>
struct BoxTable {
  static constexpr unsigned width = register_lanes<Number>;
  using Wide = Pack<Number, width>;
  static constexpr std::uint32_t none = ~0U;

  struct FaceCoefficients {
    Wide jump, own, other, test;
  };
  struct Coefficients {
    Wide reaction;
    std::array<Wide, 3> diffusion;
    std::array<FaceCoefficients, 6> faces;
  };
  struct Batch {
    /// Batches with equal coefficients share them.
    std::uint32_t coefficients;
    /// For each face and lane, the cell across it, or `none`.
    std::array<std::array<std::uint32_t, width>, 6> neighbours;
  };

  explicit BoxTable(const Linearization<Number> &linearization);

  std::uint32_t cell_count;
  std::vector<Batch> batches;
  Buffer<Coefficients> coefficients;
};

/// Whether all of this rank's cells are affine hypercubes of one degree, with a uniform reaction
/// and a uniform diffusion that is diagonal in their reference coordinates.
template <typename Number>
bool has_box_cells(const Linearization<Number> &linearization);
/// Whether the faces join cells whose axes line up, with uniform conormals across them.
template <typename Number>
bool is_box_face(const Linearization<Number> &linearization,
                 const typename Linearization<Number>::FaceBlock &block);

/// The one-dimensional matrices on [0, 1], the last three multiplied by the inverse mass matrix.
struct LineMatrices {
  explicit LineMatrices(int degree);

  DenseMatrix mass;
  /// The basis' derivatives at both ends.
  DenseMatrix slopes;
  DenseMatrix stiffness;
  /// For both ends, the test functions' values and derivatives.
  DenseMatrix value_lifts, slope_lifts;
};

} // namespace saltus
