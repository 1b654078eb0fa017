#include <saltus/operators/face_terms/face_term_set.h>

#include "face_view.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/stabilization.h>
#include <saltus/space/wide.h>

#include <numeric>

namespace saltus {
namespace {

/// Numbers that differ by less than this share of the largest differ by rounding.
constexpr double rounding = 2e-13;

/// What is left of a row that depends on the others: the rounding of several eliminations.
constexpr double dependent_row = 10 * rounding;

/// A square this much stronger than a stable penalty is a large one.
constexpr double over_penalized = 10;

double dot(const std::vector<double> &a, const std::vector<double> &b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < a.size(); ++i)
    sum += a[i] * b[i];
  return sum;
}

/// The terms of one face as the form gives them, as rows that each end with their Dirichlet datum.
class FaceRows final : public ScaledTerms {
public:
  FaceRows(const FaceView &face, bool lags_large_penalty, bool by_other_field)
      : ScaledTerms(face), lags_large_penalty_(lags_large_penalty),
        by_other_field_(by_other_field) {}

  void clear() {
    columns = face_.solution().size() + 1;
    for (std::vector<double> *rows : {&squares, &tests, &trials})
      rows->clear();
    has_data = false;
  }

  std::size_t columns = 0;
  std::vector<double> squares, tests, trials;
  bool has_data = false;
  /// The eigenvalue of the stable penalty's matrix for a constant jump.
  double stable_strength = 0;

private:
  void append(std::vector<double> &rows, double factor, const Trace &trace) {
    const std::size_t first = rows.size();
    rows.resize(first + columns, 0.0);
    const std::vector<double> &coefficients = trace.coefficients();
#pragma omp simd
    for (std::size_t i = 0; i < coefficients.size(); ++i)
      rows[first + i] = factor * coefficients[i];
    rows.back() = factor * trace.data();
    has_data = has_data || rows.back() != 0;
  }

  /// Both rows get the root of the weight, so that a multiple of the terms has multiples of them.
  void append_pair(double weight, const Trace &trial, const Trace &test) {
    append(tests, std::sqrt(std::abs(weight)), test);
    append(trials, std::copysign(std::sqrt(std::abs(weight)), weight), trial);
  }

  bool is_large(double weight, const Trace &trace) const {
    return weight * dot(trace.coefficients(), trace.coefficients()) >
           over_penalized * stable_strength;
  }

  void add_scaled(unsigned q, FaceView::Scale scale, double weight, const Trace &trial,
                  const Trace &test) override {
    const double product = weight * scale.value;
    const bool is_square =
        product > 0 && (&trial == &test || trial.coefficients() == test.coefficients());
    if (!by_other_field_ && is_square)
      append(squares, std::sqrt(product), trial);
    else if (!by_other_field_ && product != 0)
      append_pair(product, trial, test);
    const bool varies = by_other_field_ ? scale.first_field_slope != 0 : scale.slope != 0;
    if (!varies || (lags_large_penalty_ && is_square && is_large(product, test)))
      return;
    const double value = dot(trial.coefficients(), face_.solution()) + trial.data();
    if (value != 0 && by_other_field_)
      append_pair(weight * value, face_.field_derivative(q, scale), test);
    else if (value != 0)
      append_pair(2 * weight * scale.slope * value, face_.average(q, 0), test);
  }

  bool lags_large_penalty_, by_other_field_;
};

/// Replaces rows A by the R of A = Q R, without the rows that are zero but for rounding. Their last
/// column is no pivot.
void compress(std::vector<double> &rows, std::size_t columns) {
  SALTUS_ASSERT(columns > 1 && rows.size() % columns == 0);
  const std::size_t count = rows.size() / columns;
  std::vector<double> result, norms(columns), unit(count);
  double first_norm = 0;
  for (std::size_t rank = 0; rank < count; ++rank) {
    std::fill(norms.begin(), norms.end(), 0.0);
    for (std::size_t k = 0; k < count; ++k)
#pragma omp simd
      for (std::size_t j = 0; j < columns; ++j)
        norms[j] += rows[k * columns + j] * rows[k * columns + j];
    // Taking the first of the large ones leaves no tie to rounding, so two ranks get the same rows.
    constexpr double pivot_threshold = 0.6;
    const double large = pivot_threshold * *std::max_element(norms.begin(), norms.end() - 1);
    const std::size_t pivot =
        std::find_if(norms.begin(), norms.end() - 1, [&](double norm) { return !(norm < large); }) -
        norms.begin();
    const double norm = std::sqrt(norms[pivot]);
    first_norm = std::max(first_norm, norm);
    if (norm <= dependent_row * first_norm)
      break;
    result.resize(result.size() + columns, 0.0);
    double *row = &result[rank * columns];
    for (std::size_t k = 0; k < count; ++k) {
      unit[k] = rows[k * columns + pivot] / norm;
#pragma omp simd
      for (std::size_t j = 0; j < columns; ++j)
        row[j] += unit[k] * rows[k * columns + j];
    }
    for (std::size_t k = 0; k < count; ++k)
#pragma omp simd
      for (std::size_t j = 0; j < columns; ++j)
        rows[k * columns + j] -= unit[k] * row[j];
  }
  rows = std::move(result);
}

/// Asks the form for its terms face by face, and makes a FaceTermSet of them.
class TermRecorder {
public:
  TermRecorder(const DiscreteProblem &problem, const State &state, bool lags_large_penalty,
               std::optional<int> other_field = {})
      : problem_(problem), state_(state), face_(problem, state, false, other_field),
        rows_(face_, lags_large_penalty, other_field.has_value()) {}

  FaceTermSet record() {
    for (const FaceBatch &batch : problem_.space().face_batches()) {
      if (!problem_.has_jump(batch))
        continue;
      Prototype &prototype = prototypes_[{batch.placements, batch.boundary}];
      for (unsigned lane = 0; lane < batch.count(); ++lane)
        if (!has_fronts(state_) || !state_.stabilization->touches_front(batch, lane))
          add_face(batch, lane, prototype);
    }
    set_.has_pairs = parallel::any(set_.has_pairs);
    set_.depends_on_history = parallel::any(face_.depends_on_history());
    set_.is_constant = !set_.depends_on_history && !parallel::any(face_.depends_on_state()) &&
                       !has_fronts(state_) && problem_.method().form->is_linear();
    return std::move(set_);
  }

private:
  /// The last face of its placement that got rows of its own.
  struct Prototype {
    std::vector<double> given_rows;
    std::size_t square_count = 0, columns = 0;
    std::uint32_t rows = 0;
    /// The mean square norm of the rows of its R.
    double strength = 0;
  };

  /// The factor by which the rows in `all_rows_` are a multiple of the prototype's, if they are.
  std::optional<double> factor_from(const Prototype &prototype) const {
    if (rows_.has_data || prototype.given_rows.size() != all_rows_.size() ||
        prototype.columns != rows_.columns || prototype.square_count != rows_.squares.size())
      return {};
    const double factor =
        dot(all_rows_, prototype.given_rows) / dot(prototype.given_rows, prototype.given_rows);
    double largest = 0;
    double difference = 0;
#pragma omp simd reduction(max : largest, difference)
    for (std::size_t i = 0; i < all_rows_.size(); ++i) {
      largest = std::max(largest, std::abs(all_rows_[i]));
      difference = std::max(difference, std::abs(all_rows_[i] - factor * prototype.given_rows[i]));
    }
    return difference <= rounding * largest && factor > 0 ? std::optional(factor) : std::nullopt;
  }

  /// Stores the rows of the face, and makes it the prototype. Returns Entry::first_datum.
  std::size_t store_rows(Prototype &prototype) {
    const std::size_t columns = rows_.columns;
    prototype = {all_rows_, rows_.squares.size(), columns,
                 static_cast<std::uint32_t>(set_.rows.size())};
    compress(rows_.squares, columns);
    const FaceTermSet::Rows &rows = set_.rows.emplace_back(
        FaceTermSet::Rows{set_.numbers.size(), padded(columns - 1),
                          static_cast<unsigned>(rows_.squares.size() / columns),
                          static_cast<unsigned>(rows_.tests.size() / columns)});
    set_.has_pairs = set_.has_pairs || rows.pairs > 0;
    const std::size_t first_datum = rows_.has_data ? set_.data.size() : FaceTermSet::no_data;
    for (const std::vector<double> *part : {&rows_.squares, &rows_.tests, &rows_.trials})
      for (const double *row = part->data(); row != part->data() + part->size(); row += columns) {
        set_.numbers.insert(set_.numbers.end(), row, row + columns - 1);
        set_.numbers.resize(set_.numbers.size() + rows.stride - (columns - 1), 0.0);
        if (rows_.has_data && part != &rows_.tests)
          set_.data.push_back(row[columns - 1]);
        if (part == &rows_.squares)
          prototype.strength += std::inner_product(row, row + columns - 1, row, 0.0) / rows.squares;
      }
    return first_datum;
  }

  double stable_strength(const FaceBatch &batch, std::uint32_t face) const {
    double sum = 0;
    for (unsigned q = 0; q < face_.size(); ++q)
      sum += face_.weight(q) * face_.diffusivity(q).value;
    return problem_.factors(face).stable_penalty * sum * batch.side_count() /
           element_size(batch.shape(), batch.degree());
  }

  void add_face(const FaceBatch &batch, unsigned lane, Prototype &prototype) {
    face_.select(batch, lane);
    rows_.clear();
    rows_.stable_strength = stable_strength(batch, batch.faces[lane]);
    problem_.method().form->add_face_terms(face_, rows_);
    all_rows_ = rows_.squares;
    all_rows_.insert(all_rows_.end(), rows_.tests.begin(), rows_.tests.end());
    all_rows_.insert(all_rows_.end(), rows_.trials.begin(), rows_.trials.end());
    if (all_rows_.empty())
      return;
    // Both ranks of a face must round alike, or a large penalty makes the difference a source.
    const std::optional<double> shared =
        face_.lies_between_ranks() ? std::nullopt : factor_from(prototype);
    const std::size_t first_datum = shared ? FaceTermSet::no_data : store_rows(prototype);
    const double factor = shared.value_or(1);
    set_.entries.push_back({batch.faces[lane], prototype.rows, factor,
                            rows_.stable_strength / (factor * factor * prototype.strength),
                            first_datum});
  }

  const DiscreteProblem &problem_;
  const State &state_;
  FaceView face_;
  FaceRows rows_;
  std::vector<double> all_rows_;
  std::map<std::pair<std::array<Placement, 2>, int>, Prototype> prototypes_;
  FaceTermSet set_;
};

const std::vector<std::array<double, 2>> &trace_factors_of(const State &state) {
  static const std::vector<std::array<double, 2>> none;
  return state.stabilization != nullptr ? state.stabilization->trace_factors : none;
}

} // namespace

std::shared_ptr<const FaceTermSet> FaceTermSet::of(const DiscreteProblem &problem,
                                                   const State &state, bool lags_large_penalty) {
  if (problem.is_continuous())
    throw InputError("A continuous form with face terms of its own is not supported.");
  std::shared_ptr<const FaceTermSet> &kept = problem.kept_face_terms();
  if (kept && kept->is_constant && !has_fronts(state) &&
      !parallel::any(kept->trace_factors != trace_factors_of(state)))
    return kept;
  auto terms =
      std::make_shared<FaceTermSet>(TermRecorder(problem, state, lags_large_penalty).record());
  terms->trace_factors = trace_factors_of(state);
  // An empty set remembers that there is nothing to keep.
  kept = terms->is_constant ? terms : std::make_shared<FaceTermSet>();
  return terms;
}

std::shared_ptr<const FaceTermSet> FaceTermSet::derivative_by(int field,
                                                              const DiscreteProblem &problem,
                                                              const State &state,
                                                              bool lags_large_penalty) {
  Variables variables;
  for (const FaceBatch &batch : problem.space().face_batches())
    if (problem.has_jump(batch)) {
      const FaceIntegrand &face = problem.weak_form().face(DiscreteProblem::kind(batch));
      variables |= face.sigma.variables() | face.diffusivity.variables();
    }
  if (!parallel::any((variables & variables_of_field(field)).any()))
    return nullptr;
  return std::make_shared<FaceTermSet>(
      TermRecorder(problem, state, lags_large_penalty, field).record());
}

std::shared_ptr<const FaceTermSet> FaceTermSet::if_constant(const DiscreteProblem &problem,
                                                            const State &state) {
  if (const auto &kept = problem.kept_face_terms();
      (kept && !kept->is_constant) || has_fronts(state))
    return nullptr;
  std::shared_ptr<const FaceTermSet> terms = of(problem, state);
  return terms->is_constant ? terms : nullptr;
}

} // namespace saltus
