#include <saltus/base/text.h>
#include <saltus/solvers/algebraic.h>
#include <saltus/solvers/route.h>

namespace saltus {
namespace {

/// Below this many unknowns a factorization is faster than setting up multigrid.
constexpr std::uint64_t small_problem = 1500;

/// Whether the factors take at most a few gigabytes and about a minute.
bool is_factorable(const DiscreteProblem &problem) {
  const int dimension = problem.space().dimension();
  const std::uint64_t in_2d = has_mumps() ? 1200000 : 250000;
  const std::uint64_t in_3d = has_mumps() ? 120000 : 15000;
  return dimension == 1 || problem.unknowns().global_size() <= (dimension == 2 ? in_2d : in_3d);
}

/// Why multigrid would be slow, or nothing.
std::string against_multigrid(const DiscreteProblem &problem, const Survey &survey) {
  if (problem.space().dimension() == 1)
    return "in 1D a factorization has no fill";
  if (problem.unknowns().global_size() < small_problem)
    return "the problem is small";
  // Multigrid knows only the classical terms, but is worth a try where factors are costly.
  const bool costly =
      problem.unknowns().global_size() > (problem.space().dimension() == 2 ? 200000 : 10000);
  const bool small_penalty = survey.least_penalty < 0.02;
  if (problem.method().form->has_own_terms() && (!costly || small_penalty))
    return "the form has face terms of its own";
  if (survey.convection > 10)
    return "convection dominates";
  // For degree 1 the matrix may then be singular, which only a factorization shows.
  if (small_penalty && (!costly || problem.space().min_degree() == 1))
    return "the penalty is small";
  if (survey.greatest_penalty > 1e6)
    return "the penalty is very large";
  if (problem.space().max_degree() > problem.space().min_degree() + 2)
    return "the degree varies widely";
  return {};
}

} // namespace

bool is_stiff(const DiscreteProblem &problem, const Survey &survey) {
  return problem.method().form->has_own_terms() ||
         (survey.greatest_penalty > 1e4 && survey.least_diffusivity > 0);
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
  if (face_terms && settings.matrix_free.value_or(false))
    settings.section.reject("Operator", "matrix-free is not supported for a form with face terms "
                                        "or workers of its own. Use auto or assembled.");
  const bool matrix_free = settings.matrix_free.value_or(!face_terms);
  const auto route = [&](Route::Kind kind, const std::string &reason) {
    const std::array<std::string, 5> names{"direct", "multigrid", "amg", "ilu",
                                           settings.preconditioner};
    const bool without_matrix =
        kind == Route::multigrid ? matrix_free : settings.matrix_free.value_or(false);
    const bool is_slow = kind == Route::direct && !has_mumps() && !is_factorable(problem);
    return Route{kind, without_matrix, names[kind],
                 reason + (is_slow ? "; serial and slow, as this Saltus lacks MUMPS" : "")};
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
  if (is_factorable(problem) || face_terms)
    return {route(Route::multigrid, "the fastest for " + size), route(Route::direct, fallback)};
  if (survey.convection > 10 && survey.cell_peclet > 1)
    return {route(Route::ilu, "convection dominates, and " + size + " are too many to factor"),
            route(Route::multigrid, fallback)};
  std::vector routes{route(Route::multigrid, "the fastest for " + size)};
  if (problem.problem().has_convection())
    routes.push_back(route(Route::ilu, fallback));
  return routes;
}

} // namespace saltus
