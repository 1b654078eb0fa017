#include "box_table.h"

#include <saltus/base/assertions.h>
#include <saltus/space/transpose.h>

namespace saltus {
namespace {

/// With M the one-dimensional mass matrix, a cell's result is
///     (M x M x M) (reaction u + sum over the directions of M^-1 L u),
/// where L is the one-dimensional operator along a line through the cell and its two neighbours.
/// `n` is the number of nodes on such a line in one cell.
template <typename Number, unsigned n>
class BoxOperator final : public CellwiseOperator<Number> {
  using Table = BoxTable<Number>;
  using Wide = typename Table::Wide;
  using Row = std::array<Number, n>;
  using Line = std::array<Wide, n>;
  static constexpr unsigned width = Table::width;

public:
  explicit BoxOperator(const Linearization<Number> &linearization)
      : linearization_(linearization), table_(linearization), matrices_(n - 1),
        size_(linearization.problem().space().dimension() == 3 ? n * n * n : n * n),
        zeros_(size_, Number{0}), product_(std::size_t{width} * size_),
        work_(4 * std::size_t{size_}) {
    const auto copy = [](const DenseMatrix &matrix, auto &rows) {
      for (std::size_t i = 0; i < rows.size(); ++i)
        for (unsigned j = 0; j < n; ++j)
          rows[i][j] = static_cast<Number>(matrix(i, j));
    };
    SALTUS_ASSERT_SIZE(linearization.problem().space().size(),
                       std::size_t{table_.cell_count} * size_);
    copy(matrices_.mass, mass_);
    copy(matrices_.stiffness, stiffness_);
    copy(matrices_.slopes, slopes_);
    copy(matrices_.value_lifts, value_lifts_);
    copy(matrices_.slope_lifts, slope_lifts_);
  }

  bool covers(const typename Linearization<Number>::FaceBlock &block) const override {
    return is_box_face(linearization_, block);
  }

  void apply(const VectorReader<Number> &x, const ProductConsumer<Number> &consume) const override {
    Wide *own = work_.data();
    Wide *sum = own + size_;
    const std::array<Wide *, 2> neighbours{sum + size_, sum + 2 * std::size_t{size_}};
    std::array<const Number *, width> sources;
    std::array<Number *, width> targets;
    for (unsigned lane = 0; lane < width; ++lane)
      targets[lane] = &product_[std::size_t{lane} * size_];

    for (std::size_t b = 0; b < table_.batches.size(); ++b) {
      const typename Table::Batch &batch = table_.batches[b];
      const typename Table::Coefficients &coefficients = table_.coefficients[batch.coefficients];
      const std::size_t count = std::min<std::size_t>(width, table_.cell_count - b * width);
      for (unsigned lane = 0; lane < width; ++lane)
        sources[lane] = lane < count ? &x[(b * width + lane) * size_] : zeros_.data();
      load(sources, own);
      for (unsigned i = 0; i < size_; ++i)
        sum[i] = coefficients.reaction * own[i];
      for (unsigned d = 0, stride = 1; stride < size_; ++d, stride *= n) {
        for (unsigned end = 0; end < 2; ++end) {
          const auto &cells = batch.neighbours[2 * d + end];
          for (unsigned lane = 0; lane < width; ++lane)
            sources[lane] =
                cells[lane] != Table::none ? &x[std::size_t{cells[lane]} * size_] : zeros_.data();
          load(sources, neighbours[end]);
          prefetch_neighbours(x, b + 1, 2 * d + end);
        }
        add_lines(stride, coefficients.diffusion[d], &coefficients.faces[2 * d], own, neighbours,
                  sum);
      }
      prefetch(&x[b * width * size_] + 2 * width * size_, width * size_);
      for (unsigned stride = 1; stride < size_; stride *= n)
        multiply_by_mass(stride, sum);
      store_transposed<false>(size_, sum, targets.data());
      consume(b * width * size_, count * size_, product_.data());
    }
  }

  void diagonal(Number *result) const override {
    const DenseMatrix stiffness = matrices_.mass * matrices_.stiffness;
    Buffer<Wide> diagonals(table_.coefficients.size() * size_);
    for (std::size_t c = 0; c < table_.coefficients.size(); ++c)
      for (unsigned i = 0; i < size_; ++i) {
        const typename Table::Coefficients &coefficients = table_.coefficients[c];
        Wide sum = coefficients.reaction;
        double mass = 1;
        for (unsigned d = 0, stride = 1; stride < size_; ++d, stride *= n) {
          const unsigned k = i / stride % n;
          Wide line = coefficients.diffusion[d] * static_cast<Number>(stiffness(k, k));
          if (k == 0 || k == n - 1) {
            const auto &face = coefficients.faces[2 * d + k / (n - 1)];
            line += face.jump + (face.own + face.test) * slopes_[k / (n - 1)][k];
          }
          sum += line / mass_[k][k];
          mass *= mass_[k][k];
        }
        diagonals[c * size_ + i] = sum * static_cast<Number>(mass);
      }
    for (std::size_t cell = 0; cell < table_.cell_count; ++cell) {
      const Wide *first =
          &diagonals[std::size_t{table_.batches[cell / width].coefficients} * size_];
      for (unsigned i = 0; i < size_; ++i)
        result[cell * size_ + i] = first[i][cell % width];
    }
  }

private:
  /// Cells of this batch and the two before are in the cache anyway.
  void prefetch_neighbours(const VectorReader<Number> &x, std::size_t b, unsigned face) const {
    if (b < table_.batches.size())
      for (const std::size_t cell : table_.batches[b].neighbours[face])
        if (cell != Table::none && (cell / width > b || cell / width + 2 < b))
          prefetch(&x[cell * size_], size_);
  }

  [[gnu::noinline]] void load(const std::array<const Number *, width> &sources, Wide *packs) const {
    const std::array<const Number *, width> arrays = sources;
    load_transposed(size_, arrays.data(), packs);
  }

  static Line line_at(const Wide *first, std::size_t stride) {
    Line line;
#pragma GCC unroll 9
    for (unsigned i = 0; i < n; ++i)
      line[i] = first[i * stride];
    return line;
  }

  static Wide dot(const Row &row, const Line &line) {
    Wide sum = row[0] * line[0];
#pragma GCC unroll 9
    for (unsigned i = 1; i < n; ++i)
      sum += row[i] * line[i];
    return sum;
  }

  /// sum += M^-1 L u, on all lines of nodes that lie `stride` apart.
  void add_lines(std::size_t stride, const Wide diffusion,
                 const typename Table::FaceCoefficients *faces, const Wide *own,
                 const std::array<Wide *, 2> neighbours, Wide *__restrict sum) const {
    for (std::size_t outer = 0; outer < size_; outer += n * stride)
      for (std::size_t first = outer; first < outer + stride; ++first) {
        const Line u = line_at(own + first, stride);
        std::array<Wide, 2> of_value, of_slope;
#pragma GCC unroll 2
        for (unsigned end = 0; end < 2; ++end) {
          const Line other = line_at(neighbours[end] + first, stride);
          const Wide jump = u[end * (n - 1)] - other[(1 - end) * (n - 1)];
          of_value[end] = faces[end].jump * jump + faces[end].own * dot(slopes_[end], u) +
                          faces[end].other * dot(slopes_[1 - end], other);
          of_slope[end] = faces[end].test * jump;
        }
#pragma GCC unroll 9
        for (unsigned i = 0; i < n; ++i)
          sum[first + i * stride] =
              sum[first + i * stride] + diffusion * dot(stiffness_[i], u) +
              value_lifts_[0][i] * of_value[0] + value_lifts_[1][i] * of_value[1] +
              slope_lifts_[0][i] * of_slope[0] + slope_lifts_[1][i] * of_slope[1];
      }
  }

  void multiply_by_mass(std::size_t stride, Wide *__restrict values) const {
    for (std::size_t outer = 0; outer < size_; outer += n * stride)
      for (std::size_t first = outer; first < outer + stride; ++first) {
        const Line line = line_at(values + first, stride);
#pragma GCC unroll 9
        for (unsigned i = 0; i < n; ++i)
          values[first + i * stride] = dot(mass_[i], line);
      }
  }

  const Linearization<Number> &linearization_;
  Table table_;
  LineMatrices matrices_;
  /// The number of nodes in a cell.
  unsigned size_;
  std::array<Row, n> mass_{}, stiffness_{};
  std::array<Row, 2> slopes_{}, value_lifts_{}, slope_lifts_{};
  Buffer<Number> zeros_;
  mutable Buffer<Number> product_;
  /// The nodal values of a batch: its own, its result, and those of the neighbours at two ends.
  mutable Buffer<Wide> work_;
};

/// Finds the instantiation for the space's degree, which is at most `degree`.
template <typename Number, int degree>
std::unique_ptr<CellwiseOperator<Number>> make_kernel(const Linearization<Number> &linearization) {
  if constexpr (degree > 1)
    if (linearization.problem().space().max_degree() < degree)
      return make_kernel<Number, degree - 1>(linearization);
  return std::make_unique<BoxOperator<Number, degree + 1>>(linearization);
}

} // namespace

template <typename Number>
std::unique_ptr<CellwiseOperator<Number>>
make_box_operator(const Linearization<Number> &linearization) {
  return has_box_cells(linearization)
             ? make_kernel<Number, max_degree(Shape::hexahedron)>(linearization)
             : nullptr;
}

template std::unique_ptr<CellwiseOperator<float>> make_box_operator(const Linearization<float> &);
template std::unique_ptr<CellwiseOperator<double>> make_box_operator(const Linearization<double> &);

} // namespace saltus
