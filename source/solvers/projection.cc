#include <saltus/base/parallel.h>
#include <saltus/operators/checks/coefficient_checks.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/operators/storage.h>
#include <saltus/solvers/newton.h>
#include <saltus/solvers/projection.h>
#include <saltus/space/inverse_mass.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace saltus {
namespace {

/// Inverts each cell's mass matrix as if its weight were uniform, which on most cells it is.
OperatorFunction cellwise_inverse(const Space &space, const Jacobian &mass) {
  Vector ones(space.size());
  Vector row_sums(space.size());
  mass.vmult(row_sums, ones = 1);
  return OperatorFunction(
      [&space, row_sums = std::move(row_sums)](Vector &result, const Vector &x) {
        const VectorReader<double> reader(space.unknowns(), x.data());
        const VectorReader<double> scales(space.unknowns(), row_sums.data());
        VectorWriter<double> writer(space.unknowns(), result.data());
        Packs<> values;
        for (const CellBatch &batch : space.cell_batches()) {
          values.resize(batch.element->size());
          scales.gather(batch, values.data());
          const Pack<> factor = reference_volume(batch.shape()) /
                                std::accumulate(values.begin(), values.end(), Pack<>(0.0));
          reader.gather(batch, values.data());
          apply_inverse_mass(*batch.element, values);
          for (Pack<> &value : values)
            value *= factor;
          writer.set(batch, values.data());
        }
      });
}

/// u += factor M^-1 right_side,  for the mass matrix M of this `purpose`. Returns false if M is
/// singular, or the solve fails.
bool add_mass_solution(const DiscreteProblem &problem, const State &state, Purpose purpose,
                       Vector right_side, double factor, Vector &u) {
  // A mass matrix is well conditioned, so a solve to rounding is cheap.
  constexpr KrylovControl to_rounding{.tolerance = 1e-14, .max_iterations = 2000};
  const Jacobian mass(problem, state, {.purpose = purpose});
  const Buffer<double> diagonal = mass.diagonal();
  const auto positive_entries =
      std::count_if(diagonal.begin(), diagonal.end(), [](double entry) { return entry > 0; });
  if (parallel::any(positive_entries + problem.unknowns().fixed().size() < diagonal.size()))
    return false;
  problem.reduce(right_side);
  Vector solution;
  const OperatorFunction preconditioner =
      problem.is_continuous() ? jacobi(diagonal) : cellwise_inverse(problem.space(), mass);
  const bool converged =
      conjugate_gradients(mass, preconditioner, solution, right_side, to_rounding).converged;
  problem.add_correction(u, factor, solution);
  return converged;
}

/// Adds the mean of a function under each basis function that is not fixed: the projection with the
/// lumped mass matrix, which keeps the function's bounds.
void add_lumped_projection(const DiscreteProblem &problem, const FormulaTable<int> &function,
                           double t, Vector &u) {
  Vector means = moments(problem, {.t = t}, function);
  Vector masses = moments(problem, {}, 1);
  problem.reduce(means);
  problem.reduce(masses);
  for (std::size_t i = 0; i < means.size(); ++i)
    means[i] = masses[i] > 0 ? means[i] / masses[i] : 0;
  problem.add_correction(u, 1, means);
}

Vector interpolate(const DiscreteProblem &problem, const FormulaTable<int> &function, double t) {
  const Space &space = problem.space();
  Vector u(space.size());
  Evaluator values(problem, {.t = t});
  VectorWriter<double> writer(space.unknowns(), u.data());
  for (const CellBatch &batch : space.cell_batches()) {
    values.run(function[batch.material], batch, batch.element->nodes());
    writer.set(batch, values[0]);
  }
  return u;
}

/// The problem B(U, v) = B(u0, v), in which A grad u0 stands as a convective flux.
Problem elliptic_problem(const Problem &given) {
  Problem problem = given.diffusion_only();
  const bool anchored = problem.has_dirichlet_boundary();
  for (Material &material : problem.materials) {
    material.flux = material.diffusion * gradient(material.initial_value);
    material.source = anchored ? 0 : material.initial_value - Variable::u;
  }
  for (BoundaryCondition &condition : problem.boundaries)
    if (condition.type == BoundaryType::dirichlet)
      std::ranges::transform(problem.materials, condition.values.begin(), &Material::initial_value);
  return problem;
}

} // namespace

Vector moments(const DiscreteProblem &problem, const State &state, const Expression &function) {
  return moments(problem, state, in_all_materials(function));
}

Vector moments(const DiscreteProblem &problem, const State &state,
               const FormulaTable<int> &function) {
  const Space &space = problem.space();
  Vector result;
  result.reinit(space.size(), true);
  Evaluator values(problem, state);
  VectorWriter<double> writer(space.unknowns(), result.data());
  Packs<> weighted, local;
  for (const CellBatch &batch : space.cell_batches()) {
    values.run(function[batch.material], batch, problem.accurate_rule(batch));
    weighted.resize(values.size());
    local.resize(batch.element->size());
    for (unsigned q = 0; q < values.size(); ++q)
      weighted[q] = values[0][q] * values.geometry().weight(q);
    values.geometry().tabulation().integrate(weighted.data(), local.data(), false);
    writer.set(batch, local.data());
  }
  return result;
}

Vector project_initial_value(const DiscreteProblem &problem, double t, Projection kind,
                             const SolverSettings &settings) {
  const Problem &given = problem.problem();
  const auto initial_value_minus = [&](const Expression &subtracted) {
    return FormulaTable<int>([&given, subtracted](int m) {
      return std::vector{given.materials[m].initial_value - subtracted};
    });
  };
  const FormulaTable<int> function = initial_value_minus(0);
  const bool at_nodes = kind == Projection::interpolation ||
                        (given.has_constant_initial_values() && !problem.is_continuous());
  Vector u = at_nodes ? interpolate(problem, function, t) : Vector(problem.space().size());
  problem.impose_constraints(u, {.t = t});
  bool solved = true;
  if (!at_nodes && problem.method().mass_lumping)
    add_lumped_projection(problem, function, t, u);
  else if (!at_nodes)
    solved = add_mass_solution(
        problem, {}, Purpose::mass,
        moments(problem, {.u = &u, .t = t}, initial_value_minus(Variable::u)), 1, u);
  if (!solved || !std::isfinite(u.linfty_norm())) {
    for (int m = 0; m < static_cast<int>(given.materials.size()); ++m)
      check_finite(problem, given.materials[m].initial_value,
                   given.materials[m].places.initial_value, t, m);
    if (const auto fault = find_coefficient_fault(problem, {.t = t});
        fault && !fault->depends_on_solution)
      throw InputError(fault->message);
    throw InputError(
        given.varying_initial_value_place() +
        ": is not finite at a node. Guard it with if(...), or use Initial projection = l2.");
  }
  if (kind == Projection::elliptic) {
    Method method = problem.method();
    method.upwind = false;
    const DiscreteProblem elliptic = problem.variant(elliptic_problem(given), std::move(method));
    SolverStatistics statistics;
    statistics.quiet = true;
    const Vector previous = u;
    Newton(elliptic, settings, statistics).solve({.t = t, .previous = &previous}, u);
  }
  return u;
}

Vector storage_derivative(const DiscreteProblem &problem, State state, const Vector &derivative) {
  state.offset = &derivative;
  return project_density(problem, state, FormulaTable<int>([&](int m) {
                           const Material &material = problem.problem().materials[m];
                           return std::vector{material.capacity * slot::offset +
                                              material.storage->derivative(Variable::t)};
                         }));
}

Vector time_derivative(const DiscreteProblem &problem, State state) {
  Vector derivative(problem.space().size());
  problem.impose_constraints(derivative, state, true);
  state.rate = 0;
  const bool carried = problem.problem().carries_storage();
  const Vector of_storage = carried ? storage_derivative(problem, state, derivative) : Vector();
  state.offset = carried ? &of_storage : &derivative;
  Vector residual;
  compute_residual(problem, state, residual);
  if (!add_mass_solution(problem, state, Purpose::capacity, std::move(residual), -1, derivative)) {
    if (const auto fault = find_coefficient_fault(problem, state);
        fault && !fault->depends_on_solution)
      throw InputError(fault->message);
    throw SolverFailure(
        "The time derivative is not defined, as the capacity vanishes or a term is not finite.");
  }
  return derivative;
}

} // namespace saltus
