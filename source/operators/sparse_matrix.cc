#include <saltus/operators/sparse_matrix.h>

#include <EpetraExt_MatrixMatrix.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Import.h>
#include <Epetra_IntVector.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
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

Buffer<double> SparseMatrix::diagonal() const {
  Buffer<double> entries(size());
  Epetra_Vector target(View, matrix_->RowMap(), entries.data());
  matrix_->ExtractDiagonalCopy(target);
  return entries;
}

SparseMatrix sparse_matrix_of(std::size_t size, const std::vector<MatrixEntry> &entries) {
  const Epetra_Map map(-1, static_cast<int>(size), 0, Epetra_MpiComm(MPI_COMM_WORLD));
  std::vector<int> counts(size + 1, 0);
  for (const MatrixEntry &entry : entries)
    ++counts[map.LID(static_cast<int>(entry.row))];
  auto matrix = std::make_shared<Epetra_CrsMatrix>(Copy, map, counts.data());
  for (const MatrixEntry &entry : entries) {
    const auto column = static_cast<int>(entry.column);
    matrix->InsertGlobalValues(static_cast<int>(entry.row), 1, &entry.value, &column);
  }
  matrix->FillComplete();
  return SparseMatrix(std::move(matrix));
}

SparseMatrix submatrix(const SparseMatrix &matrix, const std::vector<std::uint32_t> &indices) {
  const Epetra_CrsMatrix &whole = matrix.epetra();
  const Epetra_Map map(-1, static_cast<int>(indices.size()), 0, whole.Comm());
  Epetra_IntVector of_rows(whole.RowMap());
  of_rows.PutValue(-1);
  for (int row = 0; row < map.NumMyElements(); ++row)
    of_rows[static_cast<int>(indices[row])] = map.GID(row);
  Epetra_IntVector of_columns(whole.ColMap());
  of_columns.Import(of_rows, Epetra_Import(whole.ColMap(), whole.RowMap()), Insert);

  auto part = std::make_shared<Epetra_CrsMatrix>(Copy, map, whole.MaxNumEntries());
  for (int row = 0; row < map.NumMyElements(); ++row) {
    int count = 0;
    double *values = nullptr;
    int *columns = nullptr;
    whole.ExtractMyRowView(static_cast<int>(indices[row]), count, values, columns);
    for (int i = 0; i < count; ++i)
      if (const int column = of_columns[columns[i]]; column >= 0)
        part->InsertGlobalValues(map.GID(row), 1, &values[i], &column);
  }
  part->FillComplete();
  return SparseMatrix(std::move(part));
}

SparseMatrix combine(double a, const SparseMatrix &first, double b, const SparseMatrix &second,
                     bool transpose_second) {
  Epetra_CrsMatrix *sum = nullptr;
  EpetraExt::MatrixMatrix::Add(first.epetra(), false, a, second.epetra(), transpose_second, b, sum);
  sum->FillComplete();
  return SparseMatrix(std::shared_ptr<Epetra_CrsMatrix>(sum));
}

} // namespace saltus
