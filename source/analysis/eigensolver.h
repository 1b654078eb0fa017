#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>

namespace saltus {

struct Eigenpair {
  double value;
  Vector vector;
};

/// The largest eigenvalue of `map`, which is self-adjoint in the positive definite `inner_product`,
/// to about six digits, by ARPACK's Lanczos method. The matrix rank of the map is at most
/// `map_rank`. Collective; every process holds the whole Lanczos basis.
Eigenpair largest_eigenpair(const LinearOperator &map, const SparseMatrix &inner_product,
                            std::uint64_t map_rank);

} // namespace saltus
