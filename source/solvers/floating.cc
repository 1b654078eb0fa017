#include <saltus/base/assertions.h>
#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/flows.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/operators/storage.h>
#include <saltus/solvers/floating.h>
#include <saltus/solvers/projection.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <numeric>

namespace saltus {
namespace {

/// The sum of all equations: what flows out, less the source.
double imbalance(const DiscreteProblem &problem, const State &state) {
  Vector residual;
  compute_residual(problem, state, residual);
  return total(residual);
}

double mean(const DiscreteProblem &problem, const Vector &u) {
  return integral(problem.space(), u) / problem.space().measure();
}

/// The share of the data's size that the mesh may fail to balance, beyond what a better rule shows.
double unresolved_share(const DiscreteProblem &problem) {
  // A coarser mesh than this, in cell size over domain size, is excused no more.
  constexpr double greatest_coarseness = 0.3;
  constexpr double rounding = 1e-9;
  // Quadrature across a jump of the source is of first order, with this constant.
  constexpr double error_of_jump = 0.05;
  const Space &space = problem.space();
  const double coarseness =
      std::min(largest_of(space.diameters()) / space.extent(), greatest_coarseness);
  const auto &materials = problem.problem().materials;
  double share = rounding;
  if (!space.mesh().coarse().geometry_degree || !problem.weak_form().traits().conservative)
    share += std::pow(coarseness, std::min(space.mapping().degree(), space.min_degree()) + 1);
  if (std::any_of(materials.begin(), materials.end(),
                  [](const Material &m) { return m.source.may_jump(); }))
    share += error_of_jump * coarseness;
  return share;
}

} // namespace

Vector basis_integrals(const DiscreteProblem &problem) {
  Vector integrals = moments(problem, {}, 1);
  problem.reduce(integrals);
  return integrals;
}

double wanted_mean(const DiscreteProblem &problem, double t) {
  const Expression &wanted = problem.problem().mean_value;
  if (const std::optional<double> number = wanted.constant())
    return *number;
  return total(moments(problem, {.t = t}, wanted)) / problem.space().measure();
}

void add_pin(const DiscreteProblem &problem, const Vector &pin, double wanted, const Vector &u,
             Vector &residual) {
  SALTUS_ASSERT_SIZE(pin.size(), residual.size());
  const double pin_total = total(pin);
  const double excess = problem.weak_form().traits().conservative ? total(residual) / pin_total : 0;
  residual.add(pin_total * (mean(problem, u) - wanted) - excess, pin);
  // If the data are nothing but a uniform excess, only its rounding is left.
  constexpr double rounding = 1e-14;
  if (excess != 0 && residual.linfty_norm() <= rounding * std::abs(excess) * pin.linfty_norm())
    residual = 0;
}

void settle_floating(const DiscreteProblem &problem, State state, double wanted, Vector &u) {
  const double level = mean(problem, u) - wanted;
  for (double &value : u)
    value -= level;

  Vector data;
  compute_residual(problem, state, data);
  double size = parallel::sum(std::transform_reduce(data.begin(), data.end(), 0.0, std::plus(),
                                                    [](double r) { return std::abs(r); }));
  state.u = &u;
  // Sources that cancel, as opposite charges do, leave the errors of their fields.
  constexpr double error_of_fields = 1e-3;
  size += problem.problem().is_coupled() ? error_of_fields * source_magnitude(problem, state) : 0;
  // A rule of so many degrees more tells the error of quadrature from a true imbalance.
  constexpr int extra_degree = 6;
  Method finer = problem.method();
  finer.quadrature_degree =
      std::max(finer.quadrature_degree.value_or(0), 2 * problem.space().max_degree()) +
      extra_degree;
  const double remainder = imbalance(problem, state);
  const double finer_remainder = imbalance(problem.variant(problem.problem(), finer), state);
  const bool is_unexplained =
      std::abs(finer_remainder) >
      2 * std::abs(remainder - finer_remainder) + unresolved_share(problem) * size;
  if (is_unexplained && !problem.problem().derived_data)
    throw InputError(concat(
        problem.problem().fields.empty() ? "" : "Field " + problem.problem().name() + ": ",
        "The data are incompatible: no boundary fixes the level of u, so a steady state needs the "
        "source and the inflow to sum to zero, but they sum to ",
        -finer_remainder, ". Balance them, give a Dirichlet or Robin boundary, or set Time/End."));

  constexpr double noticeable_share = 1e-3;
  if (size > 0 && std::abs(remainder) > noticeable_share * size && !problem.problem().derived_data)
    log::warning("The source and the inflow do not balance on this mesh: they sum to ", -remainder,
                 ", which is ", std::setprecision(2), 100 * std::abs(remainder) / size,
                 "% of their size. No boundary fixes the level of u, so that was taken out as a "
                 "uniform source. Balance the data, or refine the mesh to resolve them.");
}

} // namespace saltus
