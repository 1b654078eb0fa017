#pragma once

#include <saltus/base/assertions.h>

#include <cstddef>
#include <vector>

namespace saltus {

/// A small matrix by rows. Plain data, so that headers need not include deal.II's FullMatrix.
struct DenseMatrix {
  DenseMatrix() = default;
  DenseMatrix(std::size_t row_count, std::size_t column_count)
      : rows(row_count), columns(column_count), entries(row_count * column_count, 0.0) {}

  double &operator()(std::size_t i, std::size_t j) { return entries[position(i, j)]; }
  double operator()(std::size_t i, std::size_t j) const { return entries[position(i, j)]; }

  /// result += A x, where `x` has `columns` entries and `result` has `rows`.
  void multiply_add(const double *x, double *result) const;

  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> entries;

private:
  std::size_t position(std::size_t i, std::size_t j) const {
    SALTUS_ASSERT_INDEX(i, rows);
    SALTUS_ASSERT_INDEX(j, columns);
    return i * columns + j;
  }
};

DenseMatrix operator*(const DenseMatrix &a, const DenseMatrix &b);
DenseMatrix transposed(const DenseMatrix &matrix);
/// By LU factorization. Throws RunError if the matrix is singular.
DenseMatrix inverse(const DenseMatrix &matrix);
/// The eigenvalues of a symmetric matrix, ascending. The columns of `vectors` get the eigenvectors.
/// Throws SolverFailure if they do not converge.
std::vector<double> eigenvalues(const DenseMatrix &matrix, DenseMatrix *vectors = nullptr);

} // namespace saltus
