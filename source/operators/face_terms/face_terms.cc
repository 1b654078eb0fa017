#include "face_view.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/face_terms/face_term_set.h>
#include <saltus/operators/face_terms/face_terms.h>
#include <saltus/operators/stabilization.h>

#include <numeric>

namespace saltus {
namespace {

/// Sums a form's terms on one face into a residual or, if it has a matrix, a Jacobian.
class LocalSums final : public ScaledTerms {
public:
  LocalSums(const FaceView &face, bool jacobian)
      : ScaledTerms(face), residual(face.solution().size(), 0.0),
        matrix(jacobian ? residual.size() : 0, residual.size()) {}

  std::vector<double> residual;
  DenseMatrix matrix;

private:
  /// The trial functional is applied first: its rounding then stays in the range of the test
  /// functional, where even a huge weight does no harm.
  void add_scaled(unsigned q, FaceView::Scale scale, double weight, const Trace &trial,
                  const Trace &test) override {
    const std::vector<double> &rows = test.coefficients();
    const double value =
        std::inner_product(trial.coefficients().begin(), trial.coefficients().end(),
                           face_.solution().begin(), trial.data());
    if (matrix.rows == 0) {
      for (std::size_t i = 0; i < rows.size(); ++i)
        residual[i] += weight * scale.value * value * rows[i];
      return;
    }
    Trace derivative = scale.value * trial;
    if (scale.slope != 0)
      derivative.add(2 * scale.slope * value, face_.average(q, 0));
    const std::vector<double> &columns = derivative.coefficients();
    for (std::size_t i = 0; i < rows.size(); ++i)
      if (const double factor = weight * rows[i]; factor != 0)
        for (std::size_t j = 0; j < columns.size(); ++j)
          matrix(i, j) += factor * columns[j];
  }
};

/// Calls `use(batch, lane, sums)` for each face with terms. Returns FaceView::depends_on_history().
template <typename Use>
bool collect(const DiscreteProblem &problem, const State &state, bool jacobian, bool only_boundary,
             const Use &use) {
  FaceView face(problem, state, jacobian);
  for (const FaceBatch &batch : problem.space().face_batches()) {
    if (!problem.has_jump(batch) || (only_boundary && !batch.at_boundary()))
      continue;
    for (unsigned lane = 0; lane < batch.count(); ++lane) {
      if (has_fronts(state) && state.stabilization->touches_front(batch, lane))
        continue;
      face.select(batch, lane);
      LocalSums sums(face, jacobian);
      problem.method().form->add_face_terms(face, sums);
      use(batch, lane, sums);
    }
  }
  return face.depends_on_history();
}

} // namespace

void add_face_term_residuals(const DiscreteProblem &problem, const State &state, Vector &residual,
                             std::vector<double> *flows, bool only_boundary) {
  const Space &space = problem.space();
  if (auto terms = FaceTermSet::if_constant(problem, state)) {
    const Vector zero(state.u == nullptr ? space.size() : 0);
    const VectorReader<double> u(space.unknowns(), (state.u == nullptr ? zero : *state.u).data());
    return FaceTermOperator<double>(space, std::move(terms))
        .add_residuals(u, residual.data(), flows, only_boundary);
  }
  collect(problem, state, false, only_boundary,
          [&](const FaceBatch &batch, unsigned lane, const LocalSums &sums) {
            const double *next = sums.residual.data();
            if (flows != nullptr)
              (*flows)[batch.faces[lane]] +=
                  std::reduce(next, next + batch.sides[0].element->size());
            for (int side = 0; side < batch.side_count(); ++side) {
              const std::uint32_t cell = batch.sides[side][lane];
              const unsigned size = space.element(cell).size();
              for (unsigned i = 0; space.mesh().is_owned(cell) && i < size; ++i)
                residual[space.unknowns().index(cell, i)] += next[i];
              next += size;
            }
          });
}

bool add_face_term_matrices(const DiscreteProblem &problem, const State &state,
                            MatrixBuilder &matrix) {
  if (problem.is_continuous())
    throw InputError("A continuous form with face terms of its own is not supported.");
  return parallel::any(collect(
      problem, state, true, false,
      [&](const FaceBatch &batch, unsigned lane, const LocalSums &sums) {
        const std::array<std::size_t, 2> starts{0, batch.sides[0].element->size()};
        for (int row = 0; row < batch.side_count(); ++row)
          for (int column = 0; column < batch.side_count(); ++column)
            matrix.add(batch.sides[row][lane], batch.sides[column][lane],
                       &sums.matrix.entries[starts[row] * sums.matrix.columns + starts[column]],
                       sums.matrix.columns, 1);
      }));
}

} // namespace saltus
