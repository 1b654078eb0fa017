#include <saltus/space/sweep.h>

#include <saltus/base/assertions.h>

namespace saltus {
namespace {

/// Matrices with up to this many columns get unrolled kernels, each of which costs compile time.
constexpr unsigned largest_unrolled = 10;
/// Matrices with up to this many entries are copied, so as to stay in registers.
constexpr unsigned largest_copied = 25;
/// The rows of a larger matrix that are summed at once: more hide latency, and need registers.
constexpr unsigned row_block = 5;

template <bool adding, typename Value>
void set_or_add(Value &target, const Value &value) {
  target = adding ? target + value : value;
}

/// One line, whose input fits in registers.
template <unsigned rows, unsigned columns, bool adding, typename Number>
inline void short_line(const Number *__restrict matrix, unsigned row_count,
                       const Pack<Number> *__restrict in, std::size_t in_stride,
                       Pack<Number> *__restrict out, std::size_t out_stride) {
  std::array<Pack<Number>, columns> x;
#pragma GCC unroll 16
  for (unsigned j = 0; j < columns; ++j)
    x[j] = in[j * in_stride];
#pragma GCC unroll 4
  for (unsigned i = 0; i < (rows > 0 ? rows : row_count); ++i) {
    Pack<Number> sum = matrix[i * columns] * x[0];
#pragma GCC unroll 16
    for (unsigned j = 1; j < columns; ++j)
      sum += matrix[i * columns + j] * x[j];
    set_or_add<adding>(out[i * out_stride], sum);
  }
}

/// `block` rows of a long line at once, so that the sums do not wait for each other.
template <unsigned block, bool adding, typename Number>
inline void long_rows(const Number *matrix, unsigned columns, const Pack<Number> *in,
                      std::size_t in_stride, Pack<Number> *out, std::size_t out_stride) {
  std::array<Pack<Number>, block> sums;
  sums.fill(Number{0});
  for (unsigned j = 0; j < columns; ++j)
#pragma GCC unroll 8
    for (unsigned i = 0; i < block; ++i)
      sums[i] += matrix[i * columns + j] * in[j * in_stride];
#pragma GCC unroll 8
  for (unsigned i = 0; i < block; ++i)
    set_or_add<adding>(out[i * out_stride], sums[i]);
}

} // namespace

template <typename Number>
template <unsigned rows, unsigned columns, bool adding>
void Sweep<Number>::kernel(const Sweep &sweep, const Pack<Number> *in, Pack<Number> *out) {
  const Strides from = sweep.from_;
  const Strides to = sweep.to_;
  const unsigned inner_count = sweep.inner_count_;
  const unsigned outer_count = sweep.outer_count_;
  const unsigned row_count = sweep.rows_;
  const unsigned column_count = sweep.columns_;
  // A local copy of a small matrix stays in registers: stores of packs could alias the original.
  constexpr bool small = rows > 0 && rows * columns <= largest_copied;
  std::array<Number, small ? rows * columns : 1> copy{};
  if constexpr (small)
    std::copy_n(sweep.matrix_.data(), copy.size(), copy.begin());
  const Number *matrix = small ? copy.data() : sweep.matrix_.data();

  for (std::size_t outer = 0; outer < outer_count; ++outer)
    for (std::size_t inner = 0; inner < inner_count; ++inner) {
      const Pack<Number> *line = in + outer * from.outer + inner * from.inner;
      Pack<Number> *result = out + outer * to.outer + inner * to.inner;
      if constexpr (columns > 0) {
        short_line<rows, columns, adding>(matrix, row_count, line, from.along, result, to.along);
      } else {
        std::size_t i = 0;
        for (; i + row_block <= row_count; i += row_block)
          long_rows<row_block, adding>(matrix + i * column_count, column_count, line, from.along,
                                       result + i * to.along, to.along);
        for (; i < row_count; ++i)
          long_rows<1, adding>(matrix + i * column_count, column_count, line, from.along,
                               result + i * to.along, to.along);
      }
    }
}

template <typename Number>
template <unsigned columns>
void Sweep<Number>::choose_kernels() {
  if constexpr (columns > 0) {
    if (columns_ != columns)
      return choose_kernels<columns - 1>();
  }
  const auto choose = [&](auto rows) {
    set_ = kernel<rows(), columns, false>;
    add_ = kernel<rows(), columns, true>;
  };
  // The rows are unrolled too in the common cases: a trace on a face, and a square matrix.
  choose(std::integral_constant<unsigned, 0>());
  if (rows_ == 1)
    choose(std::integral_constant<unsigned, std::min(columns, 1U)>());
  if (rows_ == columns)
    choose(std::integral_constant<unsigned, columns>());
}

template <typename Number>
Sweep<Number>::Sweep(const DenseMatrix &matrix, Strides from, Strides to, unsigned inner_count,
                     unsigned outer_count)
    : matrix_(matrix.entries.begin(), matrix.entries.end()), rows_(matrix.rows),
      columns_(matrix.columns), from_(from), to_(to), inner_count_(inner_count),
      outer_count_(outer_count) {
  SALTUS_ASSERT_SIZE(matrix.entries.size(), matrix.rows * matrix.columns);
  choose_kernels<largest_unrolled>();
}

template class Sweep<float>;
template class Sweep<double>;

} // namespace saltus
