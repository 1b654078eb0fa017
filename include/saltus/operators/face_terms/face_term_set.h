#pragma once

#include <saltus/operators/assembly/matrix_builder.h>
#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// The derivative of a form's own face terms, as rows that act on the unknowns of a face's cells.
///
/// The terms  weight trace(u) trace(v)  with a positive weight sum to  R^T R,  with as few rows R
/// as their rank. The other terms stay pairs of a test row and a trial row. Faces whose rows are
/// multiples of each other share them.
struct FaceTermSet {
  /// Rows lie `stride` apart from `start`: those of R, the test rows, and then the trial rows.
  struct Rows {
    std::size_t start = 0;
    unsigned stride = 0, squares = 0, pairs = 0;
  };
  /// The terms of one face: its index, and that of its Rows.
  struct Entry {
    std::uint32_t face, rows;
    /// Multiplies every row.
    double factor;
    /// The size of the stable classical penalty over that of R^T R.
    double stable_share;
    /// Into `data`, which has what Dirichlet data add to each row of R, and then to each trial row.
    std::size_t first_datum;
  };
  static constexpr std::size_t no_data = ~std::size_t{0};

  /// Asks the form for its terms. The result is kept, and used again, while it cannot have changed.
  /// For `lags_large_penalty`, see Jacobian::Options. Collective.
  static std::shared_ptr<const FaceTermSet> of(const DiscreteProblem &problem, const State &state,
                                               bool lags_large_penalty = false);
  /// The set of of(), if it holds for every solution and time, and so gives the residual too.
  /// Otherwise null. Collective.
  static std::shared_ptr<const FaceTermSet> if_constant(const DiscreteProblem &problem,
                                                        const State &state);

  /// The derivative of the terms by another field, which has only pairs. Null if the factors that
  /// the core puts in do not depend on that field. Collective.
  static std::shared_ptr<const FaceTermSet> derivative_by(int field, const DiscreteProblem &problem,
                                                          const State &state,
                                                          bool lags_large_penalty);

  std::vector<Entry> entries;
  std::vector<Rows> rows;
  Buffer<double> numbers;
  std::vector<double> data;

  /// Whether any face has pairs. This and the next two hold over all ranks.
  bool has_pairs = false;
  /// Whether the form has asked for values that depend on the time or the previous solution.
  bool depends_on_history = false;
  /// Whether the set holds for every solution and time.
  bool is_constant = false;
  /// The Stabilization::trace_factors with which it was made.
  std::vector<std::array<double, 2>> trace_factors;
};

/// A FaceTermSet as an operator on the discontinuous space. What it adds to ghost cells is dropped.
template <typename Number>
class FaceTermOperator {
public:
  /// With `factors`, each entry's R is multiplied by one of them.
  FaceTermOperator(const Space &space, std::shared_ptr<const FaceTermSet> terms,
                   const std::vector<double> &factors = {});

  const FaceTermSet &terms() const { return *terms_; }
  /// The rows of all entries' R.
  std::size_t row_count() const { return row_count_; }

  /// result += R^T R x
  void add_squares(const VectorReader<Number> &x, Number *result) const;
  /// moments = R x
  void multiply(const VectorReader<Number> &x, Number *moments) const;
  /// result += R^T moments
  void add_transposed(const Number *moments, Number *result) const;
  /// result += the product of the pairs with x
  void add_pairs(const VectorReader<Number> &x, Number *result) const;
  /// Adds the diagonal of R^T R.
  void add_diagonal(Number *diagonal) const;

  /// Adds all terms with their data. `flows`, if given, gets what leaves each face's first cell.
  void add_residuals(const VectorReader<Number> &u, Number *residual, std::vector<double> *flows,
                     bool only_boundary) const;
  /// Adds all terms as blocks.
  void assemble(BlockSink &matrix) const;

private:
  /// An entry, with where the unknowns of its cells are.
  struct FaceUnknowns {
    std::array<std::uint32_t, 2> starts;
    std::array<std::uint16_t, 2> sizes;
    std::uint32_t rows;
    Number factor;
  };

  /// Few rows with many zeros, as from the moments of a jump: the columns that are not zero.
  struct SparseRows {
    static constexpr unsigned most_rows = 4;
    struct Column {
      std::array<Number, most_rows> values;
      std::uint32_t node;
    };
    /// For each side. Both are empty if there are more rows.
    std::array<std::vector<Column>, 2> columns;
  };

  void find_sparse_rows();
  /// moments = R x and result += R^T moments, for one face.
  void multiply(const FaceUnknowns &face, const VectorReader<Number> &x, Number *moments) const;
  void add_transposed(const FaceUnknowns &face, const Number *moments, Number *result) const;
  const Number *numbers() const;
  void gather(const VectorReader<Number> &x, const FaceUnknowns &face) const;
  void scatter(const FaceUnknowns &face, Number *result) const;
  /// The products of `count` rows from `first` on with the gathered unknowns, and of moments with
  /// those rows, which gives what is scattered.
  void rows_times(const FaceUnknowns &face, unsigned first, unsigned count, Number *moments) const;
  void times_rows(const FaceUnknowns &face, unsigned first, unsigned count,
                  const Number *moments) const;

  const Space &space_;
  std::shared_ptr<const FaceTermSet> terms_;
  /// The set's numbers in single precision; empty in double precision.
  Buffer<Number> converted_;
  std::vector<FaceUnknowns> faces_;
  /// For each of the set's Rows. Empty unless many faces share them.
  std::vector<SparseRows> sparse_rows_;
  std::size_t row_count_ = 0;
  mutable Buffer<Number> in_, out_, moments_;
};

} // namespace saltus
