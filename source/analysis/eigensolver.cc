#include "eigensolver.h"

#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/solvers/krylov.h>

#include <optional_libraries.h>

#include <array>
#include <cmath>

#if SALTUS_WITH_ARPACK
// ARPACK's Fortran entry points, which exist whether or not it was built with its C header. The
// last arguments are the lengths of the strings.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dsaupd_(int *request, const char *kind, const int *size, const char *which, const int *wanted,
             double *tolerance, double *residual, const int *basis_size, double *basis,
             const int *basis_stride, int *settings, int *offsets, double *work, double *small_work,
             const int *small_work_size, int *status, std::size_t, std::size_t);
void dseupd_(const int *with_vectors, const char *how_many, int *selected, double *values,
             double *vectors, const int *vector_stride, const double *shift, const char *kind,
             const int *size, const char *which, const int *wanted, double *tolerance,
             double *residual, const int *basis_size, double *basis, const int *basis_stride,
             int *settings, int *offsets, double *work, double *small_work,
             const int *small_work_size, int *status, std::size_t, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming)
#endif

namespace saltus {

#if SALTUS_WITH_ARPACK
Eigenpair largest_eigenpair(const LinearOperator &map, const SparseMatrix &inner_product,
                            std::uint64_t map_rank) {
  // A larger Lanczos basis needs fewer restarts, and more memory on every process.
  constexpr std::uint64_t largest_basis = 48;
  constexpr int most_restarts = 2000;
  // Two of ARPACK's requests; the others ask for the map.
  constexpr int wants_inner_product = 2, is_done = 99;
  // The relative error allowed in the eigenvalue.
  double tolerance = 2e-6;
  const int one = 1;
  const double no_shift = 0;
  const std::uint64_t first = parallel::sum_before(inner_product.size());
  const auto n = static_cast<int>(parallel::sum(std::uint64_t{inner_product.size()}));
  Vector in(inner_product.size());
  Vector out(inner_product.size());
  const auto apply = [&](const LinearOperator &matrix, const double *x, double *y) {
    std::copy_n(x + first, in.size(), in.begin());
    matrix.vmult(out, in);
    const std::vector<double> all = parallel::all_gather(std::vector(out.begin(), out.end()));
    std::copy(all.begin(), all.end(), y);
  };

  const auto basis_size = static_cast<int>(std::min<std::uint64_t>(map_rank, largest_basis));
  // As ARPACK demands.
  const int work_size = basis_size * (basis_size + 8);
  std::vector<double> start(n), mode(n), basis(static_cast<std::size_t>(n) * basis_size),
      work(3 * start.size()), small_work(work_size);
  for (int i = 0; i < n; ++i)
    start[i] = pseudo_random(i);
  // Exact shifts, and mode 3: a map that is self-adjoint in another inner product.
  std::array<int, 11> settings{1, 0, most_restarts, 1, 0, 0, 3};
  std::array<int, 14> offsets{};
  int request = 0;
  // On entry, 1 says that a start vector is given.
  int status = 1;
  while (true) {
    stop_point();
    dsaupd_(&request, "G", &n, "LA", &one, &tolerance, start.data(), &basis_size, basis.data(), &n,
            settings.data(), offsets.data(), work.data(), small_work.data(), &work_size, &status, 1,
            2);
    if (request == is_done)
      break;
    apply(request == wants_inner_product ? inner_product : map, &work[offsets[0] - 1],
          &work[offsets[1] - 1]);
    if (!std::isfinite(work[offsets[1] - 1]))
      throw RunError(
          "The eigensolver met a value that is not finite: a matrix is singular or not definite.");
  }
  // Mode 3 takes the map for an inverse, and returns one over its eigenvalue.
  double inverse = 0;
  std::vector<int> selected(basis_size);
  if (status == 0)
    dseupd_(&one, "A", selected.data(), &inverse, mode.data(), &n, &no_shift, "G", &n, "LA", &one,
            &tolerance, start.data(), &basis_size, basis.data(), &n, settings.data(),
            offsets.data(), work.data(), small_work.data(), &work_size, &status, 1, 1, 2);
  if (status != 0)
    throw RunError(concat("The eigensolver did not converge (ARPACK status ", status,
                          "). Try a coarser mesh."));
  std::copy_n(&mode[first], in.size(), in.begin());
  return {1 / inverse, std::move(in)};
}
#else
Eigenpair largest_eigenpair(const LinearOperator & /*map*/, const SparseMatrix & /*inner_product*/,
                            std::uint64_t /*map_rank*/) {
  throw InputError("`saltus analyze` is not supported without ARPACK, which this Saltus lacks. "
                   "Build it on a deal.II with ARPACK.");
}
#endif

} // namespace saltus
