#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/expression/table.h>
#include <saltus/operators/checks/coefficient_checks.h>
#include <saltus/operators/kernels/evaluator.h>

#include <cmath>

namespace saltus {
namespace {

enum class Demand { finite, not_negative };

/// One coefficient, watched at many points.
class Watch {
public:
  Watch(const Expression &value, std::string place, Demand demand)
      : formulas({value, Variable::u}), place_(std::move(place)), demand_(demand) {}

  void look(const Evaluator &values, int dimension) {
    for (unsigned q = 0; q < values.size(); ++q)
      for (unsigned lane = 0; lane < lanes; ++lane) {
        const double value = values[0][q][lane];
        largest_ = std::max(largest_, value);
        if (!std::isfinite(worst_) ||
            (std::isfinite(value) && (demand_ == Demand::finite || value >= worst_)))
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
                             has_fields(formulas[0].variables());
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
                            of_solution && worst_badness < 1e-2 * largest,
                            of_solution && worst_badness < 1e-6 * largest};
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
  Demand demand_;
  double worst_ = 0;
  double largest_ = 0;
  double u_ = 0;
  Point x_{};
};

class Inspection {
public:
  Inspection(const DiscreteProblem &problem, const State &state)
      : problem_(problem), values_(problem, state), t_(state.t) {}

  /// A material of -1 stands for all.
  void on_cells(int material, const Expression &value, const std::string &place, Demand demand) {
    Watch watch(value, place, demand);
    for (const CellBatch &batch : problem_.space().cell_batches())
      if (material < 0 || batch.material == material) {
        values_.run(watch.formulas, batch, problem_.rule(batch));
        watch.look(values_, problem_.space().dimension());
      }
    note(watch);
  }

  /// On a material's faces on one boundary or, for -1, inside.
  void on_faces(int material, int boundary, const Expression &value, const std::string &place,
                Demand demand) {
    Watch watch(value, place, demand);
    for (const FaceBatch &batch : problem_.space().face_batches())
      if (batch.sides[0].material == material && batch.boundary == boundary &&
          !problem_.resists(batch.interface)) {
        const bool at_nodes = problem_.is_continuous() && problem_.has_jump(batch);
        values_.run(watch.formulas, batch,
                    at_nodes ? Rule::nodes(batch.shape(), batch.degree()) : problem_.rule(batch));
        watch.look(values_, problem_.space().dimension());
      }
    note(watch);
  }

  void on_interface(int index, const Interface &interface) {
    Watch watch(interface.conductance.substitute(
                    {{Variable::u, (Expression(Variable::u) + slot::other_u) / 2}}),
                interface.place, Demand::not_negative);
    for (const FaceBatch &batch : problem_.space().face_batches())
      if (batch.interface == index) {
        values_.run(watch.formulas, batch, problem_.rule(batch));
        watch.look(values_, problem_.space().dimension());
      }
    note(watch);
  }

  std::optional<CoefficientFault> worst;

private:
  void note(const Watch &watch) {
    const auto fault = watch.fault(problem_.problem(), t_);
    const auto rank = [](const CoefficientFault &f) {
      return f.negligible ? -1 : f.slight ? 0 : f.depends_on_solution ? 1 : 2;
    };
    if (fault && (!worst || rank(*fault) > rank(*worst)))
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
  Inspection inspect(problem, state);
  for (int m = 0; m < static_cast<int>(p.materials.size()); ++m) {
    const Material &material = p.materials[m];
    const Expression entries = sum_of(material.diffusion * VectorExpression{1, 1, 1});
    if (!p.steady)
      inspect.on_cells(m, material.capacity, material.places.capacity, Demand::not_negative);
    inspect.on_cells(m, entries, material.places.diffusion, Demand::finite);
    inspect.on_cells(m, least_minor(material.diffusion, p.dimension), material.places.diffusion,
                     Demand::not_negative);
    inspect.on_cells(m, sum_of(material.flux), material.places.flux, Demand::finite);
    for (const auto &[other, cross] : material.cross_diffusion)
      inspect.on_cells(m, sum_of(cross.tensor * VectorExpression{1, 1, 1}), cross.place,
                       Demand::finite);
    if (material.fixed_value)
      inspect.on_cells(m, *material.fixed_value, material.places.fixed_value, Demand::finite);
    inspect.on_cells(m, material.source, material.places.source, Demand::finite);
    for (int b = problem.is_continuous() ? 0 : -1; b < static_cast<int>(p.boundaries.size()); ++b) {
      if (b >= 0) {
        inspect.on_faces(m, b, p.boundaries[b].values[m], p.boundaries[b].value_place,
                         Demand::finite);
        inspect.on_faces(m, b, p.boundaries[b].coefficient, p.boundaries[b].coefficient_place,
                         Demand::finite);
      }
      const FaceIntegrand &face = problem.weak_form().face({m, m, b});
      if (!face.has_jump)
        continue;
      inspect.on_faces(m, b, face.diffusivity, material.places.diffusion, Demand::finite);
      inspect.on_faces(m, b, sum_of(material.flux), material.places.flux, Demand::finite);
      if (method.penalty)
        inspect.on_faces(m, b, face.sigma, method.penalty_place, Demand::not_negative);
    }
    if (p.obstacle) {
      inspect.on_cells(m, *p.obstacle, p.obstacle_place, Demand::finite);
      inspect.on_cells(m, 1 / problem.weak_form().cell(m).epsilon,
                       method.obstacle_penalty_place + " (its inverse)", Demand::not_negative);
    }
  }
  for (int i = 0; i < static_cast<int>(p.interfaces.size()); ++i)
    inspect.on_interface(i, p.interfaces[i]);
  return inspect.worst;
}

void check_guarded_laws(const DiscreteProblem &problem, const State &state) {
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
  Inspection inspect(problem, state);
  for (int m = 0; m < static_cast<int>(materials.size()); ++m)
    for (const auto &[law, place] : materials[m].unguarded) {
      // Not a number if all three are none.
      Expression value = law;
      for (const double shift : {undershoot, -undershoot}) {
        std::vector<std::pair<Variable, Expression>> shifted;
        for (const auto &[variable, width] : widths)
          shifted.emplace_back(variable, Expression(variable) + shift * width);
        value = choose(less(abs(value), std::numeric_limits<double>::infinity()), value,
                       law.substitute(shifted));
      }
      inspect.on_cells(m, value, place, Demand::finite);
    }
  if (inspect.worst)
    throw RunError(inspect.worst->message);
}

void check_finite(const DiscreteProblem &problem, const Expression &function,
                  const std::string &place, double t, int material) {
  Inspection inspect(problem, {.t = t});
  inspect.on_cells(material, function, place, Demand::finite);
  if (inspect.worst)
    throw InputError(inspect.worst->message);
}

} // namespace saltus
