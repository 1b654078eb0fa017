#include <saltus/operators/face_terms/face_term_set.h>

#include <saltus/base/assertions.h>
#include <saltus/space/wide.h>

#include <numeric>

namespace saltus {

template <typename Number>
FaceTermOperator<Number>::FaceTermOperator(const Space &space,
                                           std::shared_ptr<const FaceTermSet> terms,
                                           const std::vector<double> &factors)
    : space_(space), terms_(std::move(terms)) {
  if constexpr (!std::is_same_v<Number, double>)
    converted_.assign(terms_->numbers.begin(), terms_->numbers.end());
  SALTUS_ASSERT(factors.empty() || factors.size() == terms_->entries.size());
  faces_.reserve(terms_->entries.size());
  for (const FaceTermSet::Entry &entry : terms_->entries) {
    const MeshFace &mesh_face = space.mesh().faces()[entry.face];
    FaceUnknowns face{
        {},
        {},
        entry.rows,
        static_cast<Number>(entry.factor * (factors.empty() ? 1 : factors[faces_.size()]))};
    for (int side = 0; side < mesh_face.sides(); ++side) {
      face.starts[side] = space.unknowns().start(mesh_face.cells[side]);
      face.sizes[side] = space.element(mesh_face.cells[side]).size();
    }
    SALTUS_ASSERT(unsigned{face.sizes[0]} + face.sizes[1] <= terms_->rows[entry.rows].stride);
    faces_.push_back(face);
    row_count_ += terms_->rows[entry.rows].squares;
  }
  for (const FaceTermSet::Rows &rows : terms_->rows) {
    in_.resize(std::max<std::size_t>(in_.size(), rows.stride), Number{0});
    moments_.resize(std::max<std::size_t>(moments_.size(), rows.squares + rows.pairs));
  }
  out_.resize(in_.size());
  // Rows that few faces share would only be stored twice.
  constexpr std::size_t least_sharing = 4;
  if (least_sharing * terms_->rows.size() <= faces_.size())
    find_sparse_rows();
}

template <typename Number>
void FaceTermOperator<Number>::find_sparse_rows() {
  sparse_rows_.resize(terms_->rows.size());
  for (const FaceUnknowns &face : faces_) {
    const FaceTermSet::Rows &rows = terms_->rows[face.rows];
    SparseRows &sparse = sparse_rows_[face.rows];
    if (rows.squares > SparseRows::most_rows || !sparse.columns[0].empty() ||
        !sparse.columns[1].empty())
      continue;
    const Number *next = numbers() + rows.start;
    for (int side = 0; side < 2; ++side)
      for (std::uint32_t node = 0; node < face.sizes[side]; ++node, ++next) {
        typename SparseRows::Column column{{}, node};
        for (std::size_t r = 0; r < rows.squares; ++r)
          column.values[r] = next[r * rows.stride];
        if (column.values != decltype(column.values){})
          sparse.columns[side].push_back(column);
      }
  }
}

template <typename Number>
const Number *FaceTermOperator<Number>::numbers() const {
  if constexpr (std::is_same_v<Number, double>)
    return terms_->numbers.data();
  else
    return converted_.data();
}

template <typename Number>
inline void FaceTermOperator<Number>::gather(const VectorReader<Number> &x,
                                             const FaceUnknowns &face) const {
  std::copy_n(&x[face.starts[0]], face.sizes[0], in_.data());
  std::copy_n(&x[face.starts[1]], face.sizes[1], in_.data() + face.sizes[0]);
}

template <typename Number>
inline void FaceTermOperator<Number>::scatter(const FaceUnknowns &face, Number *result) const {
  const Number *next = out_.data();
  for (int side = 0; side < 2; next += face.sizes[side++])
    if (const unsigned size = face.sizes[side]; face.starts[side] < space_.size()) {
      Number *target = result + face.starts[side];
#pragma omp simd
      for (unsigned i = 0; i < size; ++i)
        target[i] += next[i];
    }
}

template <typename Number>
inline void FaceTermOperator<Number>::rows_times(const FaceUnknowns &face, unsigned first,
                                                 unsigned count, Number *moments) const {
  constexpr unsigned width = register_lanes<Number>;
  const unsigned stride = terms_->rows[face.rows].stride;
  const Number *row = numbers() + terms_->rows[face.rows].start + std::size_t{first} * stride;
  const Number *in = in_.data();
  for (unsigned r = 0; r < count; ++r, row += stride) {
    Wide<Number> sum = Number{0};
    for (unsigned i = 0; i < stride; i += width)
      sum += load_wide(row + i) * load_wide(in + i);
    moments[r] = face.factor * entry_sum<Number, width>(sum.data[0]);
  }
}

template <typename Number>
inline void FaceTermOperator<Number>::times_rows(const FaceUnknowns &face, unsigned first,
                                                 unsigned count, const Number *moments) const {
  const std::size_t stride = terms_->rows[face.rows].stride;
  const Number *rows = numbers() + terms_->rows[face.rows].start + first * stride;
  for (std::size_t i = 0; i < stride; i += register_lanes<Number>) {
    Wide<Number> sum = Number{0};
    for (unsigned r = 0; r < count; ++r)
      sum += moments[r] * load_wide(rows + r * stride + i);
    store_wide<Number>(face.factor * sum, &out_[i]);
  }
}

template <typename Number>
inline void FaceTermOperator<Number>::multiply(const FaceUnknowns &face,
                                               const VectorReader<Number> &x,
                                               Number *moments) const {
  const unsigned count = terms_->rows[face.rows].squares;
  if (sparse_rows_.empty() || count > SparseRows::most_rows) {
    gather(x, face);
    return rows_times(face, 0, count, moments);
  }
  using Few = typename NativeVector<Number, SparseRows::most_rows>::Type;
  std::array<Number, SparseRows::most_rows> sums{};
  for (int side = 0; side < 2; ++side) {
    const Number *values = &x[face.starts[side]];
    Few sum{}, entries;
    for (const auto &column : sparse_rows_[face.rows].columns[side]) {
      std::memcpy(&entries, column.values.data(), sizeof entries);
      sum += values[column.node] * entries;
    }
    for (unsigned r = 0; r < SparseRows::most_rows; ++r)
      sums[r] += sum[r];
  }
  for (unsigned r = 0; r < count; ++r)
    moments[r] = face.factor * sums[r];
}

template <typename Number>
inline void FaceTermOperator<Number>::add_transposed(const FaceUnknowns &face,
                                                     const Number *moments, Number *result) const {
  const unsigned count = terms_->rows[face.rows].squares;
  if (sparse_rows_.empty() || count > SparseRows::most_rows) {
    times_rows(face, 0, count, moments);
    return scatter(face, result);
  }
  const auto moment = [&](unsigned r) { return r < count ? face.factor * moments[r] : 0; };
  const std::array<Number, SparseRows::most_rows> m{moment(0), moment(1), moment(2), moment(3)};
  for (int side = 0; side < 2; ++side) {
    if (face.starts[side] >= space_.size())
      continue;
    Number *target = result + face.starts[side];
    for (const auto &[values, node] : sparse_rows_[face.rows].columns[side])
      target[node] += (values[0] * m[0] + values[1] * m[1]) + (values[2] * m[2] + values[3] * m[3]);
  }
}

template <typename Number>
void FaceTermOperator<Number>::add_squares(const VectorReader<Number> &x, Number *result) const {
  for (const FaceUnknowns &face : faces_) {
    multiply(face, x, moments_.data());
    add_transposed(face, moments_.data(), result);
  }
}

template <typename Number>
void FaceTermOperator<Number>::multiply(const VectorReader<Number> &x, Number *moments) const {
  for (const FaceUnknowns &face : faces_) {
    multiply(face, x, moments);
    moments += terms_->rows[face.rows].squares;
  }
}

template <typename Number>
void FaceTermOperator<Number>::add_transposed(const Number *moments, Number *result) const {
  for (const FaceUnknowns &face : faces_) {
    add_transposed(face, moments, result);
    moments += terms_->rows[face.rows].squares;
  }
}

template <typename Number>
void FaceTermOperator<Number>::add_pairs(const VectorReader<Number> &x, Number *result) const {
  for (const FaceUnknowns &face : faces_)
    if (const FaceTermSet::Rows &rows = terms_->rows[face.rows]; rows.pairs > 0) {
      gather(x, face);
      rows_times(face, rows.squares + rows.pairs, rows.pairs, moments_.data());
      times_rows(face, rows.squares, rows.pairs, moments_.data());
      scatter(face, result);
    }
}

template <typename Number>
void FaceTermOperator<Number>::add_diagonal(Number *diagonal) const {
  for (const FaceUnknowns &face : faces_) {
    const FaceTermSet::Rows &rows = terms_->rows[face.rows];
    for (std::size_t i = 0; i < rows.stride; i += register_lanes<Number>) {
      Wide<Number> sum = Number{0};
      for (std::size_t r = 0; r < rows.squares; ++r) {
        const Wide<Number> part = load_wide(numbers() + rows.start + r * rows.stride + i);
        sum += part * part;
      }
      store_wide<Number>(face.factor * face.factor * sum, &out_[i]);
    }
    scatter(face, diagonal);
  }
}

template <typename Number>
void FaceTermOperator<Number>::add_residuals(const VectorReader<Number> &u, Number *residual,
                                             std::vector<double> *flows, bool only_boundary) const {
  for (std::size_t f = 0; f < faces_.size(); ++f) {
    const FaceUnknowns &face = faces_[f];
    if (only_boundary && face.sizes[1] > 0)
      continue;
    const FaceTermSet::Entry &entry = terms_->entries[f];
    const FaceTermSet::Rows &rows = terms_->rows[face.rows];
    gather(u, face);
    rows_times(face, 0, rows.squares, moments_.data());
    rows_times(face, rows.squares + rows.pairs, rows.pairs, moments_.data() + rows.squares);
    for (unsigned r = 0; entry.first_datum != FaceTermSet::no_data && r < rows.squares + rows.pairs;
         ++r)
      moments_[r] += static_cast<Number>(terms_->data[entry.first_datum + r]);
    times_rows(face, 0, rows.squares + rows.pairs, moments_.data());
    scatter(face, residual);
    if (flows != nullptr)
      (*flows)[entry.face] += std::reduce(out_.begin(), out_.begin() + face.sizes[0]);
  }
}

template <typename Number>
void FaceTermOperator<Number>::assemble(BlockSink &matrix) const {
  for (std::size_t f = 0; f < faces_.size(); ++f) {
    const FaceUnknowns &face = faces_[f];
    const MeshFace &cells = space_.mesh().faces()[terms_->entries[f].face];
    if (!matrix.needs(cells.cells[0]) && (cells.at_boundary() || !matrix.needs(cells.cells[1])))
      continue;
    const FaceTermSet::Rows &rows = terms_->rows[face.rows];
    const std::size_t size = face.sizes[0] + face.sizes[1];
    DenseMatrix sum(size, size);
    for (std::size_t r = 0; r < rows.squares + rows.pairs; ++r) {
      const Number *test = numbers() + rows.start + r * rows.stride;
      const Number *trial = test + (r < rows.squares ? 0 : std::size_t{rows.pairs} * rows.stride);
      for (std::size_t i = 0; i < size; ++i)
        for (std::size_t j = 0; j < size; ++j)
          sum(i, j) += face.factor * face.factor * test[i] * trial[j];
    }
    for (int row = 0; row < cells.sides(); ++row)
      for (int column = 0; column < cells.sides(); ++column)
        matrix.add(cells.cells[row], cells.cells[column],
                   &sum.entries[(row * size + column) * face.sizes[0]], size, 1);
  }
}

template class FaceTermOperator<float>;
template class FaceTermOperator<double>;

} // namespace saltus
