#include <saltus/operators/storage.h>

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/space/inverse_mass.h>

#include <numeric>

namespace saltus {
namespace {

/// The L2 projection onto the polynomials of each cell of a batch, with a given rule.
class CellProjection {
public:
  /// Returns the nodal values. With `exact`, the rule integrates the reference mass matrix exactly.
  const Packs<> &project(const Geometry &geometry, const CellBatch &batch, const Pack<> *values,
                         bool exact) {
    const QuadratureRule &rule = geometry.rule();
    if (&rule == &batch.element->nodes()) {
      solution_.assign(values, values + rule.size());
      return solution_;
    }
    // The first value is taken out, so that a constant stays exactly that.
    at_points_.resize(geometry.tabulation().field_size());
    for (unsigned q = 0; q < rule.size(); ++q)
      at_points_[q] = (values[q] - values[0]) * rule.weights[q];
    solution_.resize(batch.element->size());
    geometry.tabulation().integrate(at_points_.data(), solution_.data(), false);
    apply_inverse_mass(*batch.element, solution_);
    // With as many points as nodes the projection interpolates, whatever the weights.
    if (!exact ||
        ((batch.map != nullptr || geometry.is_radial()) && rule.size() != solution_.size()))
      correct_iteratively(geometry, *batch.element, values);
    for (Pack<> &value : solution_)
      value += values[0];
    return solution_;
  }

private:
  static Pack<> dot(const Packs<> &a, const Packs<> &b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), Pack<>(0.0));
  }

  /// result = M x, less the moments of `values` if there are any.
  void multiply(const Geometry &geometry, const Packs<> &x, const Pack<> *values, Packs<> &result) {
    geometry.tabulation().evaluate(x.data(), at_points_.data(), false);
    for (unsigned q = 0; q < geometry.size(); ++q)
      at_points_[q] =
          (at_points_[q] - (values != nullptr ? values[q] - values[0] : 0.0)) * geometry.weight(q);
    result.resize(x.size());
    geometry.tabulation().integrate(at_points_.data(), result.data(), false);
  }

  /// Conjugate gradients in each lane, preconditioned by the reference cell.
  void correct_iteratively(const Geometry &geometry, const Element &element, const Pack<> *values) {
    // The residual is reduced to rounding.
    constexpr double squared_reduction = 1e-28;
    const Pack<> tiny = std::numeric_limits<double>::min();
    multiply(geometry, solution_, values, residual_);
    direction_.assign(solution_.size(), Pack<>(0.0));
    Pack<> previous = 1.0;
    Pack<> target = 0.0;
    for (std::size_t count = 0; count < 2 * solution_.size(); ++count) {
      image_ = residual_;
      apply_inverse_mass(element, image_);
      const Pack<> square = dot(image_, residual_);
      target = count == 0 ? squared_reduction * square : target;
      if (is_zero(max(Pack<>(0.0), square - target)))
        return;
      const Pack<> beta = square / max(std::exchange(previous, square), tiny);
      for (std::size_t i = 0; i < image_.size(); ++i)
        direction_[i] = image_[i] + beta * direction_[i];
      multiply(geometry, direction_, nullptr, image_);
      const Pack<> alpha = square / max(dot(direction_, image_), tiny);
      for (std::size_t i = 0; i < image_.size(); ++i) {
        solution_[i] -= alpha * direction_[i];
        residual_[i] -= alpha * image_[i];
      }
    }
  }

  Packs<> solution_, at_points_, residual_, direction_, image_;
};

} // namespace

Expression stored_quantity(const Problem &problem, int material) {
  if (problem.steady)
    return Variable::u;
  const Material &laws = problem.materials[material];
  return laws.storage.value_or(laws.capacity *
                               (Expression(Variable::u) - problem.reference_value()));
}

bool has_stored_quantity(const Problem &problem) {
  return problem.carries_storage() ||
         std::none_of(problem.materials.begin(), problem.materials.end(),
                      [](const Material &material) {
                        return material.capacity.depends_on(Variable::t) ||
                               has_fields(material.capacity.variables());
                      });
}

Vector project_density(const DiscreteProblem &problem, const State &state,
                       const FormulaTable<int> &formulas) {
  const Space &space = problem.space();
  Vector density;
  density.reinit(space.size(), true);
  Evaluator values(problem, state);
  VectorWriter<double> writer(space.unknowns(), density.data());
  CellProjection projection;
  for (const CellBatch &batch : space.cell_batches()) {
    values.run(formulas[batch.material], batch, problem.storage_rule(batch));
    const int needed = 2 * batch.element->degree();
    const bool exact = problem.method().quadrature_degree.value_or(needed) >= needed;
    writer.set(batch, projection.project(values.geometry(), batch, values[0], exact).data());
  }
  return density;
}

std::vector<double> cell_integrals(const DiscreteProblem &problem, const State &state,
                                   const FormulaTable<int> &formulas) {
  std::vector<double> integrals(problem.space().mesh().owned_count());
  Evaluator values(problem, state);
  for (const CellBatch &batch : problem.space().cell_batches()) {
    values.run(formulas[batch.material], batch, problem.storage_rule(batch));
    const Pack<> sums = values.integral(0);
    for (unsigned lane = 0; lane < batch.count; ++lane)
      integrals[batch[lane]] = sums[lane];
  }
  return integrals;
}

std::vector<double> cell_integrals(const DiscreteProblem &problem, const Vector &function) {
  return cell_integrals(problem, {.u = &function}, in_all_materials(Variable::u));
}

FormulaTable<int> in_all_materials(const Expression &formula) {
  return FormulaTable<int>([formula](int) { return std::vector{formula}; });
}

void add_to_cells(const Space &space, const std::vector<double> &numbers, Vector &function) {
  SALTUS_ASSERT(numbers.size() >= space.mesh().owned_count() && function.size() >= space.size());
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell)
    for (std::size_t i = space.unknowns().start(cell); i < space.unknowns().start(cell + 1); ++i)
      function[i] += numbers[cell];
}

double total(std::span<const double> values) {
  return parallel::sum(std::reduce(values.begin(), values.end()));
}

} // namespace saltus
