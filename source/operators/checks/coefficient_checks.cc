#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/expression/table.h>
#include <saltus/operators/checks/coefficient_checks.h>
#include <saltus/operators/kernels/evaluator.h>

#include <cmath>
#include <tuple>

namespace saltus {
namespace {

enum class Requirement { finite, not_negative };

/// Negative values below these shares of a coefficient's greatest value are put down to an
/// undershoot of the solution, and to the noise of the solver.
constexpr double slight_share = 1e-2, negligible_share = 1e-6;

/// The value of one coefficient that breaks its requirement most, among the points seen so far.
class WorstValue {
public:
  /// `u` is the value of u that a message names.
  WorstValue(const Expression &value, std::string place, Requirement requirement,
             const Expression &u = Variable::u)
      : formulas({value, u}), place_(std::move(place)), requirement_(requirement) {}

  void include(const Evaluator &values, int dimension) {
    for (unsigned q = 0; q < values.size(); ++q)
      for (unsigned lane = 0; lane < lanes; ++lane) {
        const double value = values[0][q][lane];
        largest_ = std::max(largest_, value);
        if (!std::isfinite(worst_) ||
            (std::isfinite(value) && (requirement_ == Requirement::finite || value >= worst_)))
          continue;
        worst_ = value;
        u_ = values[1][q][lane];
        for (int d = 0; d < dimension; ++d)
          x_[d] = values.geometry().x(d)[q][lane];
      }
  }

  /// Collective.
  std::optional<CoefficientFault> fault(const Problem &problem, double t) const {
    const double badness =
        std::isfinite(worst_) ? -worst_ : std::numeric_limits<double>::infinity();
    const double worst_badness = parallel::max(badness);
    const double largest = parallel::max(largest_);
    if (worst_badness == 0)
      return {};
    const bool of_solution = (formulas[0].variables() & variables_named("u grad", 3)).any() ||
                             has_fields(formulas[0].variables()) ||
                             !formulas[1].same_as(Variable::u);
    std::string message;
    if (badness == worst_badness)
      message = concat(
          place_, ": is ", std::isfinite(worst_) ? concat("negative (", worst_, ")") : "not finite",
          " at ", format_point(x_, problem.dimension), problem.steady ? "" : concat(", t = ", t),
          of_solution ? concat(", where ", problem.fields.empty() ? "u" : problem.name(), " = ", u_)
                      : "",
          ". ",
          std::isfinite(worst_)
              ? "It must not be negative, nor a tensor indefinite; max(..., 0) guards an "
                "expression."
              : "Look for a root or logarithm of a negative number, or a division by zero; "
                "if(...) and max(...) guard against them." +
                    hint());
    return CoefficientFault{parallel::first_text(message), of_solution,
                            of_solution && worst_badness < slight_share * largest,
                            of_solution && worst_badness < negligible_share * largest};
  }

  Formulas formulas;

private:
  std::string hint() const {
    const bool has_gradient = (formulas.variables() & variables_named("grad", 3)).any();
    return table_limits(formulas[0]) + (has_gradient ? " Where the gradient vanishes, a small "
                                                       "number helps, as in (1e-10 + ux^2)^(-0.25)."
                                                     : "");
  }

  std::string place_;
  Requirement requirement_;
  double worst_ = 0;
  double largest_ = 0;
  double u_ = 0;
  Point x_{};
};

/// Evaluates one coefficient after another, and keeps the most serious fault. Collective.
class FaultSearch {
public:
  FaultSearch(const DiscreteProblem &problem, const State &state)
      : problem_(problem), values_(problem, state), t_(state.t) {}

  /// A material of -1 stands for all.
  void on_cells(int material, const Expression &value, const std::string &place,
                Requirement requirement) {
    WorstValue worst_value(value, place, requirement);
    for (const CellBatch &batch : problem_.space().cell_batches())
      if (material < 0 || batch.material == material) {
        values_.run(worst_value.formulas, batch, problem_.rule(batch));
        worst_value.include(values_, problem_.space().dimension());
      }
    note(worst_value);
  }

  /// On a material's faces on one boundary or, for -1, inside.
  void on_faces(int material, int boundary, const Expression &value, const std::string &place,
                Requirement requirement, const Expression &u = Variable::u) {
    WorstValue worst_value(value, place, requirement, u);
    for (const FaceBatch &batch : problem_.space().face_batches())
      if (batch.sides[0].material == material && batch.boundary == boundary &&
          !problem_.has_resistance(batch.interface)) {
        const bool at_nodes = problem_.is_continuous() && problem_.has_jump(batch);
        values_.run(worst_value.formulas, batch,
                    at_nodes ? QuadratureRule::nodes(batch.shape(), batch.degree())
                             : problem_.rule(batch));
        worst_value.include(values_, problem_.space().dimension());
      }
    note(worst_value);
  }

  void on_interface(int index, const Interface &interface) {
    WorstValue worst_value(interface.conductance.substitute(
                               {{Variable::u, (Expression(Variable::u) + slot::other_u) / 2}}),
                           interface.place, Requirement::not_negative);
    for (const FaceBatch &batch : problem_.space().face_batches())
      if (batch.interface == index) {
        values_.run(worst_value.formulas, batch, problem_.rule(batch));
        worst_value.include(values_, problem_.space().dimension());
      }
    note(worst_value);
  }

  std::optional<CoefficientFault> worst;

private:
  void note(const WorstValue &worst_value) {
    const auto fault = worst_value.fault(problem_.problem(), t_);
    const auto seriousness = [](const CoefficientFault &f) {
      return std::tuple{!f.negligible, !f.slight, !f.depends_on_solution};
    };
    if (fault && (!worst || seriousness(*fault) > seriousness(*worst)))
      worst = fault;
  }

  const DiscreteProblem &problem_;
  Evaluator values_;
  double t_;
};

Expression sum_of(const VectorExpression &vector) { return vector[0] + vector[1] + vector[2]; }

} // namespace

std::optional<CoefficientFault> find_coefficient_fault(const DiscreteProblem &problem,
                                                       const State &state) {
  const Problem &p = problem.problem();
  const Method &method = problem.method();
  FaultSearch search(problem, state);
  for (int m = 0; m < static_cast<int>(p.materials.size()); ++m) {
    const Material &material = p.materials[m];
    const Expression entries = sum_of(material.diffusion * VectorExpression{1, 1, 1});
    if (!p.steady)
      search.on_cells(m, material.capacity, material.places.capacity, Requirement::not_negative);
    search.on_cells(m, entries, material.places.diffusion, Requirement::finite);
    search.on_cells(m, least_minor(material.diffusion, p.dimension), material.places.diffusion,
                    Requirement::not_negative);
    search.on_cells(m, sum_of(material.flux), material.places.flux, Requirement::finite);
    for (const auto &[other, cross] : material.cross_diffusion)
      search.on_cells(m, sum_of(cross.tensor * VectorExpression{1, 1, 1}), cross.place,
                      Requirement::finite);
    if (material.fixed_value)
      search.on_cells(m, *material.fixed_value, material.places.fixed_value, Requirement::finite);
    search.on_cells(m, material.source, material.places.source, Requirement::finite);
    for (int b = problem.is_continuous() ? 0 : -1; b < static_cast<int>(p.boundaries.size()); ++b) {
      if (b >= 0) {
        search.on_faces(m, b, p.boundaries[b].values[m], p.boundaries[b].value_place,
                        Requirement::finite);
        search.on_faces(m, b, p.boundaries[b].coefficient, p.boundaries[b].coefficient_place,
                        Requirement::finite);
      }
      const FaceIntegrand &face = problem.weak_form().face({m, m, b});
      if (!face.has_jump)
        continue;
      search.on_faces(m, b, face.diffusivity, material.places.diffusion, Requirement::finite);
      search.on_faces(m, b, sum_of(material.flux), material.places.flux, Requirement::finite);
      if (method.penalty)
        search.on_faces(m, b, face.sigma, method.penalty_place, Requirement::not_negative);
    }
    if (p.obstacle) {
      search.on_cells(m, *p.obstacle, p.obstacle_place, Requirement::finite);
      search.on_cells(m, 1 / problem.weak_form().cell(m).epsilon,
                      method.obstacle_penalty_place + " (its inverse)", Requirement::not_negative);
    }
  }
  for (int i = 0; i < static_cast<int>(p.interfaces.size()); ++i)
    search.on_interface(i, p.interfaces[i]);
  return search.worst;
}

void check_guarded_laws(const DiscreteProblem &problem, const State &state) {
  // The share of the range of values by which a solution may leave the domain of a law.
  constexpr double undershoot = 0.05;
  const auto &materials = problem.problem().materials;
  if (std::all_of(materials.begin(), materials.end(),
                  [](const Material &m) { return m.unguarded.empty(); }))
    return;
  Interval values = nodal_interval(*state.u);
  values.include(problem.problem().typical_values());
  std::vector<std::pair<Variable, double>> widths{{Variable::u, values.width()}};
  for (int other = 0; other < std::ssize(problem.problem().fields); ++other) {
    Interval range = problem.range_of_field(other);
    range.include(problem.problem().fields[other].typical_values);
    widths.emplace_back(field_variable(other), range.width());
  }
  FaultSearch search(problem, state);
  for (int m = 0; m < static_cast<int>(materials.size()); ++m)
    for (const auto &[law, place] : materials[m].unguarded) {
      // The law at u, or else a little above or below. It is not finite only if all three are not.
      Expression value = law;
      for (const double shift : {undershoot, -undershoot}) {
        std::vector<std::pair<Variable, Expression>> shifted;
        for (const auto &[variable, width] : widths)
          shifted.emplace_back(variable, Expression(variable) + shift * width);
        value = choose(less(abs(value), std::numeric_limits<double>::infinity()), value,
                       law.substitute(shifted));
      }
      search.on_cells(m, value, place, Requirement::finite);
    }
  if (search.worst)
    throw RunError(search.worst->message);
}

void check_boundary_diffusion(const DiscreteProblem &problem, const State &state) {
  const Problem &given = problem.problem();
  const Interval values = given.typical_values();
  FaultSearch search(problem, state);
  for (int m = 0; m < std::ssize(given.materials); ++m) {
    const Material &material = given.materials[m];
    const Expression law = least_minor(material.diffusion, given.dimension);
    if (!law.depends_on(Variable::u) || material.has_gradient_law())
      continue;
    const auto at = [&](const Expression &u) { return law.substitute({{Variable::u, u}}); };
    const Expression scale =
        max(abs(at(values.middle())), max(abs(at(values.low)), abs(at(values.high))));
    for (int b = 0; b < std::ssize(given.boundaries); ++b)
      if (const Expression &g = given.boundaries[b].values[m];
          given.boundaries[b].type == BoundaryType::dirichlet)
        search.on_faces(m, b, choose(less(at(g), -slight_share * scale), at(g), 0),
                        material.places.diffusion, Requirement::not_negative, g);
  }
  if (search.worst)
    throw RunError(search.worst->message);
}

void check_finite(const DiscreteProblem &problem, const Expression &function,
                  const std::string &place, double t, int material) {
  FaultSearch search(problem, {.t = t});
  search.on_cells(material, function, place, Requirement::finite);
  if (search.worst)
    throw InputError(search.worst->message);
}

} // namespace saltus
