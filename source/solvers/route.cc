#include <saltus/base/text.h>
#include <saltus/solvers/algebraic.h>
#include <saltus/solvers/route.h>

namespace saltus {
namespace {

/// Below this many unknowns a factorization is faster than setting up multigrid.
constexpr std::uint64_t small_problem = 1500;

/// A penalty below this share of the stable one is no penalty to speak of.
constexpr double small_penalty_share = 0.02;
/// Beyond this Survey::convection, a symmetric preconditioner needs too many iterations.
constexpr double dominant_convection = 10;

/// Whether a factorization is slower than the multigrid of hard problems.
bool is_costly(const DiscreteProblem &problem) {
  return problem.unknowns().global_size() > (problem.space().dimension() == 2 ? 40000 : 10000);
}

bool has_upwind_levels(const DiscreteProblem &problem, const Survey &survey) {
  return survey.convection > dominant_convection && !problem.is_continuous() &&
         problem.method().upwind && !problem.method().form->has_own_terms();
}

/// Why multigrid would be slow, or nothing.
std::string against_multigrid(const DiscreteProblem &problem, const Survey &survey) {
  if (problem.space().dimension() == 1)
    return "in 1D a factorization has no fill";
  if (problem.unknowns().global_size() < small_problem)
    return "the problem is small";
  const bool costly = is_costly(problem);
  const bool small_penalty = survey.least_penalty < small_penalty_share;
  const FormBase &form = *problem.method().form;
  if (form.has_own_terms() &&
      (!costly || (small_penalty && (form.has_workers || problem.problem().obstacle))))
    return "the form has face terms of its own";
  // The work for a form's own penalty grows with the cells across, except on linear simplices.
  constexpr std::uint64_t worth_the_memory_in_2d = 200000;
  const Space &space = problem.space();
  const bool linear_simplices =
      space.max_degree() == 1 && is_simplex(space.mesh().coarse().cells.front().shape);
  if (has_own_penalty(problem, survey) && space.dimension() == 2 && !linear_simplices &&
      space.unknowns().global_size() < worth_the_memory_in_2d)
    return "the form has face terms of its own";
  if (survey.convection > dominant_convection && !(costly && has_upwind_levels(problem, survey)))
    return "convection dominates";
  // For degree 1 the matrix may then be singular, which only a factorization shows.
  if (small_penalty && !form.has_face_terms && (!costly || problem.space().min_degree() == 1))
    return "the penalty is small";
  if (survey.greatest_penalty > 1e6)
    return "the penalty is very large";
  if (problem.space().max_degree() > problem.space().min_degree() + 2)
    return "the degree varies widely";
  return {};
}

} // namespace

bool is_factorable(const DiscreteProblem &problem, std::size_t fields) {
  const int dimension = problem.space().dimension();
  const std::uint64_t in_2d = has_mumps() ? 1200000 : 250000;
  const std::uint64_t in_3d = has_mumps() ? 120000 : 15000;
  return dimension == 1 ||
         fields * fields * problem.unknowns().global_size() <= (dimension == 2 ? in_2d : in_3d);
}

bool is_stiff(const DiscreteProblem &problem, const Survey &survey) {
  return problem.method().form->has_own_terms() ||
         (survey.greatest_penalty > 1e4 && survey.least_diffusivity > 0);
}

bool has_own_penalty(const DiscreteProblem &problem, const Survey &survey) {
  return problem.method().form->has_face_terms && survey.least_penalty < small_penalty_share;
}

bool is_badly_scaled(const Survey &survey) {
  constexpr double harmless_ratio = 1e5;
  return survey.greatest_entry > harmless_ratio * survey.least_entry ||
         survey.greatest_diffusivity > harmless_ratio * survey.least_diffusivity;
}

bool suits_single_precision(const Survey &survey) {
  return survey.greatest_diffusivity <= 1e3 * survey.least_diffusivity &&
         survey.greatest_penalty <= 1e3 && survey.least_epsilon >= 1e-2 &&
         survey.least_entry > 1e-16 && survey.greatest_entry < 1e16;
}

std::vector<Route> plan_routes(const DiscreteProblem &problem, const Survey &survey,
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
                 kind == Route::multigrid && has_upwind_levels(problem, survey)};
  };
  for (const Route::Kind kind :
       {Route::direct, Route::multigrid, Route::amg, Route::ilu, Route::plugin})
    if (settings.preconditioner != "auto" && route(kind, "").name == settings.preconditioner)
      return {route(kind, "as set")};
  if (settings.matrix_free.value_or(false))
    return {route(Route::multigrid, "as set")};

  const std::string objection = against_multigrid(problem, survey);
  const std::string fallback = "the first choice did not converge";
  if ((is_factorable(problem) || is_stiff(problem, survey)) && !objection.empty())
    return {route(Route::direct, objection)};
  const std::string size = format_count(problem.unknowns().global_size()) + " unknowns";
  const Route multigrid =
      route(Route::multigrid, has_upwind_levels(problem, survey)
                                  ? "with upwind levels, as convection dominates"
                                  : "the fastest for " + size);
  if (is_factorable(problem) || face_terms)
    return {multigrid, route(Route::direct, fallback)};
  if (survey.convection > dominant_convection && survey.cell_peclet > 1 && !multigrid.upwind_levels)
    return {route(Route::ilu, "convection dominates, and " + size + " are too many to factor"),
            route(Route::multigrid, fallback)};
  std::vector routes{multigrid};
  if (problem.problem().has_convection())
    routes.push_back(route(Route::ilu, fallback));
  return routes;
}

} // namespace saltus
