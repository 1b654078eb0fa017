#include <saltus/base/text.h>
#include <saltus/solvers/algebraic.h>
#include <saltus/solvers/route.h>

#include <array>

namespace saltus {
namespace {

/// Below this many unknowns a factorization is faster than setting up multigrid.
constexpr std::uint64_t small_problem = 1500;

/// A penalty below this share of the stable one is no penalty to speak of.
constexpr double small_penalty_share = 0.02;
/// Beyond this CoefficientRanges::convection_dominance, a symmetric preconditioner needs too many
/// iterations.
constexpr double dominant_convection = 10;

/// Beyond this multiple of the stable penalty, terms are stiff; beyond the other, too stiff for
/// multigrid.
constexpr double stiff_penalty = 1e4, very_large_penalty = 1e6;
/// Multigrid goes from each cell's own degree straight to the least, which it can bridge this far.
constexpr int tolerable_degree_spread = 2;

/// Whether a factorization is slower than the multigrid of hard problems.
bool is_costly_to_factor(const DiscreteProblem &problem) {
  constexpr std::uint64_t in_2d = 40000, in_3d = 10000;
  return problem.unknowns().global_size() > (problem.space().dimension() == 2 ? in_2d : in_3d);
}

/// Whether multigrid would take its levels for convection.
bool has_upwind_levels(const DiscreteProblem &problem, const CoefficientRanges &ranges) {
  return ranges.convection_dominance > dominant_convection && !problem.is_continuous() &&
         problem.method().upwind && !problem.method().form->has_own_terms();
}

/// Whether the form has face terms of its own for which a factorization beats multigrid.
bool own_terms_need_factors(const DiscreteProblem &problem, const CoefficientRanges &ranges) {
  const bool small_penalty = ranges.least_penalty < small_penalty_share;
  const FormBase &form = *problem.method().form;
  if (form.has_own_terms() && (!is_costly_to_factor(problem) ||
                               (small_penalty && (form.has_workers || problem.problem().obstacle))))
    return true;
  // The work for a form's own penalty grows with the cells across, except on linear simplices.
  constexpr std::uint64_t worth_the_memory_in_2d = 200000;
  const Space &space = problem.space();
  const bool linear_simplices =
      space.max_degree() == 1 && is_simplex(space.mesh().coarse().cells.front().shape);
  return has_own_penalty(problem, ranges) && space.dimension() == 2 && !linear_simplices &&
         space.unknowns().global_size() < worth_the_memory_in_2d;
}

/// Why multigrid would be slow, or nothing.
std::string objection_to_multigrid(const DiscreteProblem &problem,
                                   const CoefficientRanges &ranges) {
  if (problem.space().dimension() == 1)
    return "in 1D a factorization has no fill";
  if (problem.unknowns().global_size() < small_problem)
    return "the problem is small";
  const bool costly = is_costly_to_factor(problem);
  const bool small_penalty = ranges.least_penalty < small_penalty_share;
  const FormBase &form = *problem.method().form;
  if (own_terms_need_factors(problem, ranges))
    return "the form has face terms of its own";
  if (ranges.convection_dominance > dominant_convection &&
      !(costly && has_upwind_levels(problem, ranges)))
    return "convection dominates";
  // For degree 1 the matrix may then be singular, which only a factorization shows.
  if (small_penalty && !form.has_face_terms && (!costly || problem.space().min_degree() == 1))
    return "the penalty is small";
  if (ranges.greatest_penalty > very_large_penalty)
    return "the penalty is very large";
  if (problem.space().max_degree() > problem.space().min_degree() + tolerable_degree_spread)
    return "the degree varies widely";
  return {};
}

} // namespace

bool is_factorable(const DiscreteProblem &problem, std::size_t fields) {
  // The most unknowns of one field. Several fields multiply the entries by their number squared.
  struct Limits {
    std::uint64_t in_2d, in_3d;
  };
  constexpr Limits of_mumps{1200000, 120000}, of_klu{250000, 15000};
  const Limits limits = has_mumps() ? of_mumps : of_klu;
  const int dimension = problem.space().dimension();
  return dimension == 1 || fields * fields * problem.unknowns().global_size() <=
                               (dimension == 2 ? limits.in_2d : limits.in_3d);
}

bool is_stiff(const DiscreteProblem &problem, const CoefficientRanges &ranges) {
  return problem.method().form->has_own_terms() ||
         (ranges.greatest_penalty > stiff_penalty && ranges.least_diffusivity > 0);
}

bool has_own_penalty(const DiscreteProblem &problem, const CoefficientRanges &ranges) {
  return problem.method().form->has_face_terms && ranges.least_penalty < small_penalty_share;
}

bool is_badly_scaled(const CoefficientRanges &ranges) {
  constexpr double harmless_ratio = 1e5;
  return ranges.greatest_entry > harmless_ratio * ranges.least_entry ||
         ranges.greatest_diffusivity > harmless_ratio * ranges.least_diffusivity;
}

bool suits_single_precision(const CoefficientRanges &ranges) {
  // Of the seven digits of a float, a contrast or a stiff term may take about three.
  constexpr double greatest_ratio = 1e3, least_epsilon = 1e-2;
  // The squares of the entries must stay within the range of a float.
  constexpr double least_entry = 1e-16, greatest_entry = 1e16;
  return ranges.greatest_diffusivity <= greatest_ratio * ranges.least_diffusivity &&
         ranges.greatest_penalty <= greatest_ratio && ranges.least_epsilon >= least_epsilon &&
         ranges.least_entry > least_entry && ranges.greatest_entry < greatest_entry;
}

std::vector<Route> plan_routes(const DiscreteProblem &problem, const CoefficientRanges &ranges,
                               const SolverSettings &settings) {
  const bool face_terms = problem.method().form->has_own_terms();
  const bool workers = problem.method().form->has_workers;
  if (workers && settings.matrix_free.value_or(false))
    settings.section.reject(
        "Operator",
        "matrix-free is not supported for a form in plain deal.II. Use auto or assembled.");
  const bool matrix_free = settings.matrix_free.value_or(!workers);
  const auto route = [&](Route::Kind kind, const std::string &reason) {
    const std::array<std::string, 5> names{"direct", "multigrid", "amg", "ilu",
                                           settings.preconditioner};
    const bool without_matrix =
        kind == Route::multigrid ? matrix_free : settings.matrix_free.value_or(false);
    const bool is_slow = kind == Route::direct && !has_mumps() && !is_factorable(problem);
    return Route{kind, without_matrix, names[kind],
                 reason + (is_slow ? "; serial and slow, as this Saltus lacks MUMPS" : ""),
                 kind == Route::multigrid && has_upwind_levels(problem, ranges)};
  };
  for (const Route::Kind kind :
       {Route::direct, Route::multigrid, Route::amg, Route::ilu, Route::plugin})
    if (settings.preconditioner != "auto" && route(kind, "").name == settings.preconditioner)
      return {route(kind, "as set")};
  if (settings.matrix_free.value_or(false))
    return {route(Route::multigrid, "as set")};

  const std::string objection = objection_to_multigrid(problem, ranges);
  const std::string fallback = "the first choice did not converge";
  if ((is_factorable(problem) || is_stiff(problem, ranges)) && !objection.empty())
    return {route(Route::direct, objection)};
  const std::string size = format_count(problem.unknowns().global_size()) + " unknowns";
  const Route multigrid =
      route(Route::multigrid, has_upwind_levels(problem, ranges)
                                  ? "with upwind levels, as convection dominates"
                                  : "the fastest for " + size);
  if (is_factorable(problem) || face_terms)
    return {multigrid, route(Route::direct, fallback)};
  if (ranges.convection_dominance > dominant_convection && ranges.cell_peclet > 1 &&
      !multigrid.upwind_levels)
    return {route(Route::ilu, "convection dominates, and " + size + " are too many to factor"),
            route(Route::multigrid, fallback)};
  std::vector routes{multigrid};
  if (problem.problem().has_convection())
    routes.push_back(route(Route::ilu, fallback));
  return routes;
}

} // namespace saltus
