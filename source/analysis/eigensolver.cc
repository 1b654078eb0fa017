#include "eigensolver.h"

#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/solvers/krylov.h>

#include <arpack/arpack.h>
#undef I

#include <array>
#include <cmath>

namespace saltus {

Eigenpair largest_eigenpair(const LinearOperator &map, const SparseMatrix &product,
                            std::uint64_t rank) {
  constexpr double tolerance = 2e-6;
  const std::uint64_t first = parallel::sum_before(product.size());
  const auto n = static_cast<a_int>(parallel::sum(std::uint64_t{product.size()}));
  Vector in(product.size());
  Vector out(product.size());
  const auto apply = [&](const LinearOperator &matrix, const double *x, double *y) {
    std::copy_n(x + first, in.size(), in.begin());
    matrix.vmult(out, in);
    const std::vector<double> all = parallel::all_gather(std::vector(out.begin(), out.end()));
    std::copy(all.begin(), all.end(), y);
  };

  const auto basis_size = static_cast<a_int>(std::min<std::uint64_t>(rank, 48));
  const a_int work_size = basis_size * (basis_size + 8);
  std::vector<double> start(n), mode(n), basis(static_cast<std::size_t>(n) * basis_size),
      work(3 * start.size()), small_work(work_size);
  for (a_int i = 0; i < n; ++i)
    start[i] = scattered(i);
  // Exact shifts, at most 2000 restarts, and mode 3: a map that is self-adjoint in another product.
  std::array<a_int, 11> settings{1, 0, 2000, 1, 0, 0, 3};
  std::array<a_int, 14> offsets{};
  a_int request = 0;
  a_int status = 1;
  while (true) {
    dsaupd_c(&request, "G", n, "LA", 1, tolerance, start.data(), basis_size, basis.data(), n,
             settings.data(), offsets.data(), work.data(), small_work.data(), work_size, &status);
    if (request == 99)
      break;
    apply(request == 2 ? product : map, &work[offsets[0] - 1], &work[offsets[1] - 1]);
    if (!std::isfinite(work[offsets[1] - 1]))
      throw RunError(
          "The eigensolver met a value that is not finite: a matrix is singular or not definite.");
  }
  double inverse = 0;
  std::vector<a_int> selected(basis_size);
  if (status == 0)
    dseupd_c(1, "A", selected.data(), &inverse, mode.data(), n, 0, "G", n, "LA", 1, tolerance,
             start.data(), basis_size, basis.data(), n, settings.data(), offsets.data(),
             work.data(), small_work.data(), work_size, &status);
  if (status != 0)
    throw RunError(concat("The eigensolver did not converge (ARPACK status ", status,
                          "). Try a coarser mesh."));
  std::copy_n(&mode[first], in.size(), in.begin());
  return {1 / inverse, std::move(in)};
}

} // namespace saltus
