#pragma once

#include <cstddef>
#include <vector>

namespace saltus {

/// A small matrix by rows. Plain data, so that headers need not include deal.II's FullMatrix.
struct DenseMatrix {
  DenseMatrix() = default;
  DenseMatrix(std::size_t row_count, std::size_t column_count)
      : rows(row_count), columns(column_count), entries(row_count * column_count, 0.0) {}

  double &operator()(std::size_t i, std::size_t j) { return entries[i * columns + j]; }
  double operator()(std::size_t i, std::size_t j) const { return entries[i * columns + j]; }

  /// result += this x
  void multiply_add(const double *x, double *result) const;

  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> entries;
};

DenseMatrix operator*(const DenseMatrix &a, const DenseMatrix &b);
DenseMatrix transposed(const DenseMatrix &matrix);
DenseMatrix inverse(const DenseMatrix &matrix);
/// Of a symmetric matrix, ascending. The columns of `vectors` get the eigenvectors.
std::vector<double> eigenvalues(const DenseMatrix &matrix, DenseMatrix *vectors = nullptr);

} // namespace saltus
