#include <saltus/operators/assembly/sparse_matrix.h>

#include <saltus/base/assertions.h>
#include <saltus/base/error.h>

#include <EpetraExt_MatrixMatrix.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Import.h>
#include <Epetra_IntVector.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>

#include <cmath>
#include <limits>

namespace saltus {

std::size_t SparseMatrix::size() const { return matrix_->NumMyRows(); }

void SparseMatrix::vmult(Vector &result, const Vector &x) const {
  SALTUS_ASSERT_SIZE(x.size(), size());
  SALTUS_ASSERT_SIZE(result.size(), size());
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
  for (const MatrixEntry &entry : entries) {
    SALTUS_ASSERT(map.MyGID(static_cast<int>(entry.row)));
    ++counts[map.LID(static_cast<int>(entry.row))];
  }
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

SparseMatrix interleaved(std::size_t fields, const std::vector<MatrixBlock> &blocks) {
  const int count = static_cast<int>(fields);
  const Epetra_CrsMatrix &first = blocks[0].matrix.epetra();
  if (first.NumGlobalRows() > std::numeric_limits<int>::max() / count)
    throw InputError("Trilinos' ML and Amesos take at most 2^31 rows, and these fields have more.");
  const Epetra_Map map(-1, count * first.NumMyRows(), 0, first.Comm());
  std::vector<int> lengths(map.NumMyElements() + 1, 0);
  for (const MatrixBlock &block : blocks)
    for (int row = 0; row < first.NumMyRows(); ++row)
      lengths[fields * row + block.row] += block.matrix.epetra().NumMyEntries(row);
  auto whole = std::make_shared<Epetra_CrsMatrix>(Copy, map, lengths.data());
  std::vector<double> values;
  std::vector<int> columns;
  for (const MatrixBlock &block : blocks) {
    SALTUS_ASSERT_SIZE(block.matrix.size(), first.NumMyRows());
    SALTUS_ASSERT_SIZE(block.column_factors.size(), first.NumMyRows());
    const Epetra_CrsMatrix &part = block.matrix.epetra();
    Epetra_Vector of_columns(part.ColMap());
    of_columns.Import(
        Epetra_Vector(Copy, part.RowMap(), const_cast<double *>(block.column_factors.data())),
        Epetra_Import(part.ColMap(), part.RowMap()), Insert);
    for (int row = 0; row < part.NumMyRows(); ++row) {
      int length = 0;
      double *entries = nullptr;
      int *indices = nullptr;
      part.ExtractMyRowView(row, length, entries, indices);
      values.clear();
      columns.clear();
      for (int i = 0; i < length; ++i) {
        values.push_back(block.row_factors[row] * entries[i] * of_columns[indices[i]]);
        columns.push_back(count * part.GCID(indices[i]) + static_cast<int>(block.column));
      }
      whole->InsertGlobalValues(count * part.GRID(row) + static_cast<int>(block.row), length,
                                values.data(), columns.data());
    }
  }
  whole->FillComplete();
  return SparseMatrix(std::move(whole));
}

SparseMatrix combine(double a, const SparseMatrix &first, double b, const SparseMatrix &second,
                     bool transpose_second) {
  Epetra_CrsMatrix *sum = nullptr;
  EpetraExt::MatrixMatrix::Add(first.epetra(), false, a, second.epetra(), transpose_second, b, sum);
  sum->FillComplete();
  return SparseMatrix(std::shared_ptr<Epetra_CrsMatrix>(sum));
}

} // namespace saltus
