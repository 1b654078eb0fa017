#include <saltus/base/parallel.h>
#include <saltus/operators/assembly/dealii_assembly.h>
#include <saltus/operators/face_terms/face_terms.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/kernels/residual.h>

#include <numeric>

namespace saltus {
namespace {

/// Computes a residual when it is constructed.
class ResidualLoop {
public:
  /// `flows`, if given, gets the flow out of the first cell through each face.
  ResidualLoop(const DiscreteProblem &problem, const State &state, Vector &residual,
               std::vector<double> *flows, bool only_boundary)
      : problem_(problem), dimension_(problem.space().dimension()), values_(problem, state),
        writer_(problem.space().unknowns(), residual.data()), flows_(flows) {
    for (const CellPart part : problem.weak_form().cell_parts())
      for (const CellBatch &batch : problem.space().cell_batches())
        if (!only_boundary || may_hold_fixed_nodes(batch))
          add_cells(batch, part);
    for (const FaceBatch &batch : problem.space().face_batches())
      if (batch.at_boundary() || !(problem.is_continuous() || only_boundary))
        add_faces(batch);
    if (const std::optional<Probes> &positions = problem.point_sources()) {
      std::vector<double> rates = point_source_rates(problem.problem(), state);
      for (double &rate : rates)
        rate = -rate;
      positions->add_loads(rates, residual);
    }
    if (problem.method().form->has_face_terms)
      add_face_term_residuals(problem, state, residual, flows, only_boundary);
    if (problem.method().form->has_workers)
      add_worker_residuals(problem, state, residual, flows, only_boundary);
  }

  /// Whether no capacity, diffusion or penalty was negative on this rank.
  bool signs_are_right() const {
    for (unsigned lane = 0; lane < lanes; ++lane)
      if (least_coefficient_[lane] < 0)
        return false;
    return true;
  }

private:
  bool may_hold_fixed_nodes(const CellBatch &batch) const {
    const Unknowns &unknowns = problem_.unknowns();
    for (unsigned lane = 0; problem_.is_continuous() && lane < batch.count; ++lane)
      for (unsigned node = 0; node < batch.element->size(); ++node)
        if (const std::size_t index = unknowns.index(batch[lane], node);
            unknowns.is_hanging(index) || problem_.node_boundaries()[index] >= 0)
          return true;
    return false;
  }

  /// Sets what multiplies v (component 0) or a derivative of v to an output times `factors`.
  void fill(int component, std::size_t output, const Pack<> *factors) {
    const unsigned count = values_.size();
    const Pack<> *source = values_[output];
    Pack<> *target = &at_points_[std::size_t{count} * component];
    for (unsigned q = 0; q < count; ++q)
      target[q] = source[q] * factors[q];
  }

  void integrate(const Geometry &geometry, bool gradients) {
    const Tabulation<double> &tabulation = geometry.tabulation();
    local_.resize(tabulation.element().size());
    if (gradients)
      geometry.pull_back(&at_points_[geometry.size()]);
    tabulation.integrate(at_points_.data(), local_.data(), gradients);
  }

  void note_least(std::size_t output) {
    const Pack<> *values = values_[output];
    for (unsigned q = 0; q < values_.size(); ++q)
      least_coefficient_ = min(least_coefficient_, values[q]);
  }

  void add_cells(const CellBatch &batch, CellPart part) {
    const Formulas &formulas =
        problem_.weak_form().residual(batch.material, part, values_.solution() == nullptr);
    values_.run(formulas, batch, problem_.rule(batch, part));
    const Geometry &geometry = values_.geometry();
    const bool gradients = !formulas.all_zero(output::flux, 3);
    at_points_.resize(std::size_t{geometry.size()} * (dimension_ + 1));
    for (int component = 0; component <= (gradients ? dimension_ : 0); ++component)
      fill(component, output::value + component, &geometry.weight(0));
    note_least(output::least_coefficient);
    integrate(geometry, gradients);
    if (part == CellPart::main)
      writer_.set(batch, local_.data());
    else
      writer_.add(batch, local_.data());
  }

  void add_faces(const FaceBatch &batch) {
    const Formulas &formulas =
        problem_.weak_form().residual(values_.kind(batch), values_.solution() == nullptr);
    const bool has_symmetry_terms = formulas.size() > output::symmetry_terms;
    const bool adds_nothing = formulas.all_zero(output::face_flux, 2) &&
                              formulas.all_zero(output::side_terms, 2) && !has_symmetry_terms;
    if (adds_nothing && formulas[output::sigma].constant() >= 0.0)
      return;
    values_.run(formulas, batch, problem_.rule(batch));
    const unsigned count = values_.size();
    const Pack<> *weights = &values_.geometry().weight(0);
    const bool gradients = !formulas[output::jump].is_zero();
    const Pack<> symmetry = face_factor(problem_, batch, &FaceFactors::symmetry);
    factors_.resize(count);
    for (unsigned q = 0; q < count; ++q)
      factors_[q] = -symmetry * values_[output::jump][q] * weights[q];
    note_least(output::sigma);
    at_points_.resize(std::size_t{count} * (dimension_ + 1));
    for (int side = 0; side < batch.side_count(); ++side) {
      fill(0, output::face_flux, weights);
      if (side == 1)
        std::for_each_n(at_points_.begin(), count, [](Pack<> &value) { value = -value; });
      else if (flows_ != nullptr)
        record_flows(batch,
                     std::accumulate(at_points_.begin(), at_points_.begin() + count, Pack<>(0.0)));
      if (!formulas[output::side_terms + side].is_zero())
        for (unsigned q = 0; q < count; ++q)
          at_points_[q] += values_[output::side_terms + side][q] * weights[q];
      for (int d = 0; gradients && d < dimension_; ++d)
        fill(1 + d, output::conormals + 3 * side + d, factors_.data());
      for (int d = 0; has_symmetry_terms && d < dimension_; ++d)
        fill(1 + d, output::symmetry_terms + 3 * side + d, weights);
      integrate(values_.geometry(side), gradients || has_symmetry_terms);
      writer_.add(batch.sides[side], local_.data());
    }
  }

  void record_flows(const FaceBatch &batch, const Pack<> &flows) {
    for (unsigned lane = 0; lane < batch.count(); ++lane)
      (*flows_)[batch.faces[lane]] = flows[lane];
  }

  const DiscreteProblem &problem_;
  int dimension_;
  Evaluator values_;
  VectorWriter<double> writer_;
  std::vector<double> *flows_;
  Packs<> at_points_, factors_, local_;
  Pack<> least_coefficient_ = 0.0;
};

} // namespace

bool compute_residual(const DiscreteProblem &problem, const State &state, Vector &residual) {
  residual.reinit(problem.space().size(), true);
  return ResidualLoop(problem, state, residual, nullptr, false).signs_are_right();
}

void compute_face_flows(const DiscreteProblem &problem, const State &state, bool only_boundary,
                        Vector &residual, std::vector<double> &flows) {
  flows.assign(problem.space().mesh().faces().size(), 0.0);
  residual.reinit(problem.space().size());
  const ResidualLoop loop(problem, state, residual, &flows, only_boundary);
}

} // namespace saltus
