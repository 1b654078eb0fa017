#include <saltus/base/error.h>
#include <saltus/space/dense_matrix.h>

#include <deal.II/lac/lapack_templates.h>
#include <saltus/base/assertions.h>

namespace saltus {

using LapackInt = dealii::types::blas_int;

/// LAPACK's work space for each row of the matrix. More than the least lets it work in blocks.
constexpr LapackInt inverse_work_per_row = 32;
constexpr LapackInt eigenvalue_work_per_row = 64;

void DenseMatrix::multiply_add(const double *x, double *result) const {
  for (std::size_t i = 0; i < rows; ++i) {
    const double *row = &entries[i * columns];
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t j = 0; j < columns; ++j)
      sum += row[j] * x[j];
    result[i] += sum;
  }
}

// LAPACK stores by columns, so it sees the transposes of our matrices.

DenseMatrix operator*(const DenseMatrix &a, const DenseMatrix &b) {
  SALTUS_ASSERT_SIZE(a.columns, b.rows);
  DenseMatrix product(a.rows, b.columns);
  const auto m = static_cast<LapackInt>(b.columns);
  const auto n = static_cast<LapackInt>(a.rows);
  const auto k = static_cast<LapackInt>(a.columns);
  const double one = 1;
  const double zero = 0;
  dealii::gemm("N", "N", &m, &n, &k, &one, b.entries.data(), &m, a.entries.data(), &k, &zero,
               product.entries.data(), &m);
  return product;
}

DenseMatrix transposed(const DenseMatrix &matrix) {
  DenseMatrix result(matrix.columns, matrix.rows);
  for (std::size_t i = 0; i < matrix.rows; ++i)
    for (std::size_t j = 0; j < matrix.columns; ++j)
      result(j, i) = matrix(i, j);
  return result;
}

DenseMatrix inverse(const DenseMatrix &matrix) {
  SALTUS_ASSERT_SIZE(matrix.rows, matrix.columns);
  DenseMatrix result = matrix;
  const auto n = static_cast<LapackInt>(matrix.rows);
  const LapackInt work_size = inverse_work_per_row * n;
  std::vector<LapackInt> pivots(n);
  std::vector<double> work(work_size);
  LapackInt info = 0;
  dealii::getrf(&n, &n, result.entries.data(), &n, pivots.data(), &info);
  if (info == 0)
    dealii::getri(&n, result.entries.data(), &n, pivots.data(), work.data(), &work_size, &info);
  if (info != 0)
    throw RunError("A small dense matrix is singular.");
  return result;
}

std::vector<double> eigenvalues(const DenseMatrix &matrix, DenseMatrix *vectors) {
  SALTUS_ASSERT_SIZE(matrix.rows, matrix.columns);
  DenseMatrix copy = matrix;
  const auto n = static_cast<LapackInt>(matrix.rows);
  const LapackInt work_size = eigenvalue_work_per_row * n;
  std::vector<double> values(n);
  std::vector<double> work(work_size);
  LapackInt info = 0;
  dealii::syev(vectors != nullptr ? "V" : "N", "U", &n, copy.entries.data(), &n, values.data(),
               work.data(), &work_size, &info);
  if (info != 0)
    throw SolverFailure("The eigenvalues of a small dense matrix did not converge.");
  if (vectors != nullptr)
    *vectors = transposed(copy);
  return values;
}

} // namespace saltus
