#include "audit.h"

#include <saltus/analysis/plausibility.h>
#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/operators/checks/coefficient_checks.h>

#include <bit>
#include <iomanip>
#include <numeric>

namespace saltus {
namespace {

/// A front that is gone within this share of the steps was only the start of the run.
constexpr double lasting_share_of_steps = 0.25;
/// The shares of the flows that bounds may move between cells, and that the balance may miss.
constexpr double tolerable_move = 0.05, tolerable_defect = 1e-3;
/// Flows below this share of what is held, or of what its level would drive, are its rounding.
constexpr double rounding_floor = 1e-6;

/// Two digits, or from 100% on a whole number, which two digits would print with an exponent.
std::string percent(double share) {
  constexpr double rounds_to_one = 0.995;
  return share < rounds_to_one ? concat(std::setprecision(2), 100 * share, "%")
                               : concat(std::setprecision(6), std::round(100 * share), "%");
}

} // namespace

bool Audit::is_sampled(std::uint64_t step) {
  // Steps 1, 2, 4 and 8, and from there on at this distance.
  constexpr std::uint64_t steps_between_checks = 16;
  return std::has_single_bit(step) || step % steps_between_checks == 0;
}

std::vector<Audit> Audit::of_all(const Model &model, bool warns) {
  std::vector<Audit> audits;
  for (std::size_t field_index = 0; field_index < model.field_count(); ++field_index)
    audits.emplace_back(model, field_index, warns);
  return audits;
}

Audit::Audit(const Model &model, std::size_t field_index, bool warns)
    : model_(model), field_index_(field_index), form_(model.form(field_index)), warns_(warns),
      narrow_data_(form_.own_laws(),
                   {model.settings().time.start,
                    model.settings().time.end.value_or(model.settings().time.start)}) {}

void Audit::report(const std::string &topic, const std::string &text) {
  if (!topics_.insert(topic).second)
    return;
  findings_.push_back(
      form_.problem().fields.empty() ? text : concat("Field ", form_.problem().name(), ": ", text));
  if (warns_)
    log::warn(findings_.back());
}

std::string Audit::position_text(const Point &x, double t) const {
  return concat("near ", format_point(x, form_.problem().dimension),
                form_.problem().steady ? "" : concat(" at t = ", t));
}

std::string Audit::refinement_advice() const {
  return model_.settings().adaptivity.adapts()
             ? "Allow the adaptation more unknowns, or a smaller tolerance"
             : "Refine the mesh there, or set Adaptivity/Max unknowns";
}

void Audit::start(const FieldOnMesh &field, const StepVector &first, double t) {
  tally_.initial_amount = total(field.storage().amounts(first, t));
}

std::optional<Point> Audit::untreated_front(const FieldOnMesh &field, const State &state) {
  if (treats_fronts(field.problem().method()) || form_.traits().linear)
    return {};
  std::vector<Point> positions;
  if (const std::vector<std::uint32_t> cells = field.front_marker().find(state); !cells.empty()) {
    const Mesh &mesh = field.space().mesh();
    positions.push_back(mesh.position(cells[0], reference_centre(mesh.shape(cells[0]))));
  }
  if (!parallel::any(!positions.empty()))
    return {};
  return parallel::all_gather(positions).front();
}

void Audit::count(const FieldOnMesh &field, const State &state, const BoundsRepair &repair) {
  const auto raise = [](double &most, double value) { most = std::max(most, value); };
  const auto fronts = static_cast<double>(field.front_cells());
  if (fronts > 0 && tally_.most_front_cells == 0 && warns_)
    log::item("Fronts",
              "cells at a front are finite volumes; Discretization/Stabilization turns that off");
  if (field.took_monotone_step() && ++tally_.monotone_steps == 1 && warns_)
    log::item("Overshoot",
              "steps that would have one, at a shock or a sink, are taken by backward Euler");
  raise(tally_.most_front_cells, fronts);
  raise(tally_.most_cells, std::min(fronts + static_cast<double>(repair.cells),
                                    static_cast<double>(field.space().mesh().global_count())));
  double factor = 1;
  if (state.stabilization != nullptr)
    for (const auto &factors : state.stabilization->trace_factors)
      factor = std::max({factor, factors[0], factors[1]});
  raise(tally_.largest_trace_factor, parallel::max(factor));
  tally_.moved += repair.moved;

  const Timed timed("audit");
  ++tally_.steps;
  if (is_sampled(static_cast<std::uint64_t>(tally_.steps))) {
    check_guarded_laws(field.problem(), state);
    if (const auto thin =
            topics_.contains("reaction")
                ? std::nullopt
                : find_thin_reaction_front(field.problem(), state, model_.settings().time.start))
      report("reaction",
             concat("The mesh does not resolve the reaction front ",
                    position_text(thin->x, state.t), ": a cell is ", std::round(thin->severity),
                    " times as wide as the front, whose speed may "
                    "then be far off. ",
                    refinement_advice(), "."));
  }
  if (const auto position = untreated_front(field, state)) {
    ++tally_.steps_with_untreated_fronts;
    last_untreated_front_ = position;
  }
}

void Audit::check_data(const FieldOnMesh &field, double t, bool with_initial_value) {
  if (const auto datum = narrow_data_.find(field.problem(), t, with_initial_value))
    report(datum->place, concat(datum->place, ": the mesh does not resolve it ",
                                position_text(datum->x, t), ", and gets its integral wrong by ",
                                percent(datum->error), ". ", refinement_advice(), "."));
}

bool Audit::check_maximum_principle(const FieldOnMesh &field, const State &state) {
  const bool steady = form_.problem().steady;
  const auto broken =
      find_broken_maximum_principle(field.problem(), state, model_.settings().time.start);
  if (broken)
    report("maximum principle",
           concat("The solution is ", broken->value, " ", position_text(broken->x, state.t),
                  ", but its data keep it ", broken->value > broken->limit ? "below " : "above ",
                  broken->limit, ": the mesh", steady ? "" : " or the time step",
                  " does not resolve it. ", refinement_advice(),
                  steady ? "" : "; take smaller steps", "; or give Equation/",
                  broken->value > broken->limit ? "Upper" : "Lower", " bound."));
  return broken.has_value();
}

/// Warns of a front that the method does not treat; also of one that is gone, if it lasted for more
/// than the given share of the steps.
void Audit::check_untreated_fronts(const FieldOnMesh &field, const State &state, double share) {
  const DiscreteProblem &problem = field.problem();
  const std::optional<Point> front = untreated_front(field, state);
  const bool lasted = tally_.steps_with_untreated_fronts > share * tally_.steps;
  if (const auto position = front ? front : last_untreated_front_; front || (lasted && position))
    report("front",
           concat("The solution has a front ",
                  front ? position_text(*position, state.t)
                        : "near " + format_point(*position, problem.space().dimension()),
                  " that the mesh does not resolve, and ",
                  problem.is_continuous() ? "a continuous form cannot treat it. Use Form = sipg"
                  : problem.method().stabilizes
                      ? "other fields need its gradient, so it has no front cells. Smooth its laws"
                      : "Stabilization is none. Set Discretization/Stabilization = auto",
                  ", or refine the mesh."));
}

void Audit::explain_failure(const FieldOnMesh &field, const State &state) {
  check_untreated_fronts(field, state, 0);
  check_maximum_principle(field, state);
}

void Audit::check_solution(const FieldOnMesh &field, const State &state, bool is_final) {
  const Timed timed("audit");
  const DiscreteProblem &problem = field.problem();
  const double start = model_.settings().time.start;
  check_guarded_laws(problem, state);
  if (has_fronts(state))
    check_boundary_diffusion(problem, state);

  check_untreated_fronts(field, state, is_final ? lasting_share_of_steps : 1);
  // A study of the plain form against an exact solution reports its errors itself.
  if (form_.problem().exact_solution && !problem.method().stabilizes)
    return;
  if (const auto layer = check_maximum_principle(field, state)
                             ? std::nullopt
                             : find_unresolved_layer(problem, state))
    report("layer", concat("The mesh does not resolve the solution ",
                           position_text(layer->x, state.t), ": between cells it is off by ",
                           percent(layer->severity), " of its range. ", refinement_advice(), "."));
  if (const auto coarse = is_final ? find_coarse_front(problem, state, start) : std::nullopt)
    report("front",
           concat("The mesh does not resolve the front ", position_text(coarse->x, state.t),
                  ": the solution changes within very few cells, which hold ",
                  percent(coarse->severity), " of its variation. ", refinement_advice(), "."));
}

double Audit::Balance::defect() const {
  const double imbalance = std::abs(stored - inflow - source);
  return imbalance > 0
             ? imbalance / std::max({scale, std::abs(stored), std::abs(inflow), std::abs(source)})
             : 0;
}

void Audit::write_summary(const Balance &balance, Summary &summary) {
  const double defect = balance.defect();
  const std::string prefix = form_.problem().key_prefix();
  if (!form_.problem().steady)
    summary.set(prefix + "balance.stored", balance.stored);
  summary.set(prefix + "balance.inflow", balance.inflow);
  summary.set(prefix + "balance.source", balance.source);
  summary.set(prefix + "balance.defect", defect);
  // What a floating problem lacks is reported where it is taken out.
  if (defect > tolerable_defect && !form_.traits().floating)
    report("balance",
           concat("The balance is off by ", percent(defect),
                  " of the flows, so the fluxes are not to be trusted. Rounding does that "
                  "where coefficients differ by many orders of magnitude, and so do loose "
                  "tolerances of the Solver."));

  summary.set_count(prefix + "stabilization.cells_max",
                    static_cast<std::uint64_t>(tally_.most_cells));
  summary.set_count("stabilization.cells_max",
                    static_cast<std::uint64_t>(std::max(
                        tally_.most_cells, summary.number("stabilization.cells_max").value_or(0))));
  if (tally_.most_front_cells > 0)
    summary.set_count(prefix + "stabilization.front_cells_max",
                      static_cast<std::uint64_t>(tally_.most_front_cells));
  if (tally_.monotone_steps > 0)
    summary.set_count(prefix + "stabilization.euler_steps",
                      static_cast<std::uint64_t>(tally_.monotone_steps));
  if (tally_.largest_trace_factor > 1)
    summary.set(prefix + "stabilization.trace_factor_max", tally_.largest_trace_factor);
  if (form_.problem().has_bounds())
    summary.set(prefix + "stabilization.moved_by_bounds", tally_.moved);
  if (!model_.spread_jumps(field_index_).empty())
    summary.set(prefix + "stabilization.ramp_width", form_.problem().ramp_width());
  if (upwinds_source(form_.problem(), form_.method()))
    summary.set(prefix + "stabilization.source", "upwinded");
}

void Audit::check_bounds(double variation) {
  if (tally_.moved > tolerable_move * variation)
    report(
        "bounds",
        concat(
            form_.problem().bounds_place, ": keeping the bounds has moved ",
            percent(tally_.moved / variation),
            " of what is stored from cell to cell. Either the mesh and the steps do "
            "not resolve the solution, or the data drive it past a bound: then use an Obstacle."));
}

double Audit::driven_flows(const FieldOnMesh &field, const Vector &u, double t) const {
  const DiscreteProblem &problem = field.problem();
  const Space &space = field.space();
  const FormulaTable<int> driven([&](int m) {
    return std::vector{
        abs(mean_diagonal(form_.problem().materials[m].diffusion, space.dimension()) *
            Variable::u) /
        (Expression(slot::resolution) * space.extent())};
  });
  std::vector<double> levels = cell_integrals(problem, {.u = &u, .t = t}, driven);
  for (std::uint32_t cell = 0; cell < levels.size(); ++cell)
    if (form_.problem().materials[space.mesh().material(cell)].fixed_value)
      levels[cell] = std::numeric_limits<double>::max();
  const double least_level = parallel::min(
      std::accumulate(levels.begin(), levels.end(), std::numeric_limits<double>::infinity(),
                      [](double a, double b) { return std::min(a, b); }));
  return least_level * static_cast<double>(space.mesh().global_count()) +
         (form_.problem().is_coupled() ? source_magnitude(problem, {.u = &u, .t = t}) : 0);
}

void Audit::close(const FieldOnMesh &field, const Vector &u, const Flows &flows, Summary &summary) {
  const DiscreteProblem &problem = field.problem();
  const Space &space = field.space();
  write_summary({0, flows.inflow, flows.source,
                 std::max(flows.gross,
                          rounding_floor * driven_flows(field, u, model_.settings().time.start))},
                summary);
  if (tally_.moved > 0)
    check_bounds(total(cell_integrals(
        problem, {.u = &u},
        in_all_materials(abs(Expression(Variable::u) - integral(space, u) / space.measure())))));
}

auto Audit::balance(const FieldOnMesh &field, const StepVector &last, double t, bool is_final) const
    -> Balance {
  const double change = field.storage().is_state_function()
                            ? total(field.storage().amounts(last, t)) - tally_.initial_amount
                            : 0;
  Balance result{change + last.sums.uptake, last.sums.inflow, last.sums.source, last.sums.gross};
  // A defect this small needs no better scale, which takes passes over the mesh.
  constexpr double rounding_of_defect = 1e-9;
  if (!is_final && result.defect() < rounding_of_defect)
    return result;
  const Problem &problem = form_.problem();
  const double start = model_.settings().time.start;
  const auto sum_of = [&](const std::function<Expression(const Expression &, int)> &formula) {
    return total(
        cell_integrals(field.problem(), {.u = &last.u, .t = t}, FormulaTable<int>([&](int m) {
                         return std::vector{abs(formula(stored_quantity(problem, m), m))};
                       })));
  };
  // In a closed system only this shows that anything has happened.
  const double rearranged = sum_of([&](const Expression &stored, int m) {
    return stored - at_solution(stored, problem.materials[m].initial_value)
                        .substitute({{Variable::t, start}});
  });
  const double held = sum_of([&](const Expression &stored, int m) {
    return abs(stored) + abs(problem.materials[m].capacity * Variable::u);
  });
  result.scale = std::max({result.scale, rearranged, rounding_floor * held});
  if (problem.is_coupled())
    result.scale =
        std::max(result.scale, rounding_floor * (t - start) * driven_flows(field, last.u, t));
  return result;
}

void Audit::close(const FieldOnMesh &field, const StepVector &last, double t, Summary &summary) {
  const Balance whole = balance(field, last, t, true);
  write_summary(whole, summary);
  check_bounds(std::max(whole.scale, std::abs(tally_.initial_amount)));
}

std::vector<double> Audit::numbers() const {
  return {tally_.initial_amount,
          tally_.most_cells,
          tally_.most_front_cells,
          tally_.largest_trace_factor,
          tally_.moved,
          tally_.steps,
          tally_.steps_with_untreated_fronts,
          tally_.monotone_steps};
}

void Audit::restore(std::span<const double> numbers) {
  SALTUS_ASSERT_SIZE(numbers.size(), sizeof(Tally) / sizeof(double));
  tally_ = {numbers[0], numbers[1], numbers[2], numbers[3],
            numbers[4], numbers[5], numbers[6], numbers[7]};
}

} // namespace saltus
