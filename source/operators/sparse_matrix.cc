#include <saltus/operators/sparse_matrix.h>

#include <EpetraExt_MatrixMatrix.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Vector.h>

#include <cmath>

namespace saltus {

std::size_t SparseMatrix::size() const { return matrix_->NumMyRows(); }

void SparseMatrix::vmult(Vector &result, const Vector &x) const {
  const Epetra_Vector in(View, matrix_->DomainMap(), const_cast<double *>(x.data()));
  Epetra_Vector out(View, matrix_->RangeMap(), result.data());
  matrix_->Multiply(false, in, out);
}

Vector SparseMatrix::row_magnitudes() const {
  Vector sums(size());
  for (int row = 0; row < matrix_->NumMyRows(); ++row) {
    int count = 0;
    double *values = nullptr;
    matrix_->ExtractMyRowView(row, count, values);
    for (int i = 0; i < count; ++i)
      sums[row] += std::abs(values[i]);
  }
  return sums;
}

SparseMatrix combine(double a, const SparseMatrix &first, double b, const SparseMatrix &second,
                     bool transpose_second) {
  Epetra_CrsMatrix *sum = nullptr;
  EpetraExt::MatrixMatrix::Add(first.epetra(), false, a, second.epetra(), transpose_second, b, sum);
  sum->FillComplete();
  return SparseMatrix(std::shared_ptr<Epetra_CrsMatrix>(sum));
}

} // namespace saltus
