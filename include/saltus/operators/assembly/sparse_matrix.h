#pragma once

#include <saltus/base/buffer.h>
#include <saltus/base/vector.h>

#include <cstdint>
#include <memory>

class Epetra_CrsMatrix;

namespace saltus {

/// A linear map between distributed vectors of the same layout.
class LinearOperator {
public:
  virtual ~LinearOperator() = default;
  /// result = this x. The result has its size already. Collective.
  virtual void vmult(Vector &result, const Vector &x) const = 0;
};

/// A distributed Trilinos matrix. Copies share it.
class SparseMatrix : public LinearOperator {
public:
  explicit SparseMatrix(std::shared_ptr<Epetra_CrsMatrix> matrix) : matrix_(std::move(matrix)) {}

  void vmult(Vector &result, const Vector &x) const override;
  /// For each of this rank's rows, the sum of its magnitudes.
  Vector row_magnitudes() const;
  Buffer<double> diagonal() const;

  /// The number of rows on this rank.
  std::size_t size() const;
  Epetra_CrsMatrix &epetra() const { return *matrix_; }

private:
  std::shared_ptr<Epetra_CrsMatrix> matrix_;
};

struct MatrixEntry {
  std::uint64_t row, column;
  double value;
};

/// The sum of the entries, which lie in this rank's `size` rows. Collective.
SparseMatrix sparse_matrix_of(std::size_t size, const std::vector<MatrixEntry> &entries);

/// The rows and columns of the given local indices, numbered anew in that order. Collective.
SparseMatrix submatrix(const SparseMatrix &matrix, const std::vector<std::uint32_t> &indices);

/// The derivative of one field's equations by another field, with a factor for each row and column.
struct MatrixBlock {
  std::size_t row, column;
  SparseMatrix matrix;
  Vector row_factors{}, column_factors{};
};

/// The sum of the blocks. Unknown i of field f has the number  i fields + f.  Collective.
SparseMatrix interleaved(std::size_t fields, const std::vector<MatrixBlock> &blocks);

/// a first + b second, or with the second transposed. Collective.
SparseMatrix combine(double a, const SparseMatrix &first, double b, const SparseMatrix &second,
                     bool transpose_second = false);

} // namespace saltus
