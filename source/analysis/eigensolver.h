#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>

namespace saltus {

struct Eigenpair {
  double value;
  Vector vector;
};

/// The largest eigenvalue of `map`, which is self-adjoint in the positive definite `product`, to
/// about six digits, by ARPACK's Lanczos method. Every rank holds the whole Lanczos basis.
/// Collective.
/// `rank` bounds that of the map.
Eigenpair largest_eigenpair(const LinearOperator &map, const SparseMatrix &product,
                            std::uint64_t rank);

} // namespace saltus
