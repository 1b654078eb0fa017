#include "../run/adaptation.h"
#include "../run/data_refiner.h"
#include "../run/final_summary.h"
#include "../run/run.h"
#include "../run/setup.h"
#include "starting_point.h"

#include <saltus/adaptivity/planner.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/stabilization/reconstruction.h>

#include <iomanip>

namespace saltus {
namespace {

/// With the energy estimator, the refined cells hold this share of the squared estimate (Dörfler's
/// marking). Smaller shares take more cycles, and waste fewer cells.
constexpr double bulk_share = 0.6;
/// In the maximum norm, the cells above this share of the largest indicator are refined.
constexpr double share_of_largest = 0.4;

/// The next mesh, or nothing, with the reason in the log.
std::optional<Planner::Plan> plan_refinement(const AdaptivitySettings &settings,
                                             const Outcome &outcome,
                                             const ErrorAssessment &assessment) {
  const Timed timed("adaptation");
  Planner planner(settings, outcome.on_mesh->problem(),
                  assessment.leading_field.values_or(outcome.u[0]), outcome.indicators);
  const bool energy = settings.estimator == EstimatorKind::energy;
  std::optional<Planner::Plan> plan = planner.plan(
      energy ? planner.bulk_threshold(bulk_share) : share_of_largest * planner.largest_indicator());
  if (planner.met_depth_limit()) {
    warn_of_depth_limit(outcome.on_mesh->space().dimension());
    return {};
  }
  if (!plan && planner.met_budget())
    log::line(settings.max_unknowns ? "  Max unknowns is reached."
                                    : "  A finer mesh would not fit in memory.");
  return plan;
}

/// Logs a row of the table of cycles, and returns it for the summary.
Summary log_cycle(int cycle, const Outcome &outcome, double estimate, std::optional<double> error) {
  const std::uint64_t unknowns = outcome.on_mesh->system().unknown_count();
  if (cycle == 0)
    log::info("\n  cycle      unknowns    estimate", error ? "       error" : "");
  log::info(std::setw(7), cycle, std::setw(14), format_count(unknowns), std::scientific,
            std::setprecision(3), std::setw(12), estimate,
            error ? concat(std::scientific, std::setprecision(3), std::setw(12), *error) : "");
  Summary row;
  row.set_count("unknowns", unknowns);
  row.set("estimate", estimate);
  if (error)
    row.set("error", *error);
  return row;
}

/// The cycle of solve, estimate, mark and refine. It keeps what a signal or a failure would lose.
/// Call start() or resume(), then advance(), then finish().
class SteadyRun {
public:
  SteadyRun(const Model &model, OutputWriter *writer, Restart &restart)
      : model_(model), adaptivity_(model.settings().adaptivity), writer_(writer), restart_(restart),
        assessor_(model), audits_(Audit::of_all(model, writer != nullptr)) {
    const Method &method = model.form().method();
    penalty_sees_u_ =
        method.penalty.value_or(0).depends_on(Variable::u) || method.form->has_face_terms;
    outcome_.t = model.settings().time.start;
  }

  /// Makes the first mesh, refined towards narrow data, and the first guess.
  void start() {
    outcome_.on_mesh = on_first_mesh(model_, writer_ == nullptr);
    if (writer_ != nullptr)
      writer_->start_series();
    DataRefiner refiner(adaptivity_, audits_);
    while (const auto plan = refiner.plan(system(), outcome_.t, false))
      outcome_.on_mesh = std::make_unique<SystemOnMesh>(model_, model_.make_space(plan->layout),
                                                        outcome_.on_mesh->statistics());
    outcome_.u = starting_point(*outcome_.on_mesh, outcome_.t);
    if (penalty_sees_u_)
      earlier_ = outcome_.on_mesh->initial_value();
  }

  /// Takes the mesh, the iterate and the finished cycles from a checkpoint.
  void resume() {
    Checkpoint checkpoint = restart_.read(model_);
    if (!checkpoint.texts.contains(cycles_key))
      throw InputError("The checkpoint is of a run in time. Set Time/End again, or run without "
                       "--resume and --continue to start anew.");
    auto statistics = std::make_shared<SolverStatistics>();
    statistics->quiet = writer_ == nullptr;
    outcome_.on_mesh =
        std::make_unique<SystemOnMesh>(model_, space_of(checkpoint, model_), statistics);
    cycles_ = Summary::from_json(checkpoint.texts.at(cycles_key));
    cycle_ = static_cast<int>(cycles_.items(cycles_key).size());
    // The iterate of each field, and then `earlier_`.
    outcome_.u = from_leaf_data(std::move(checkpoint.cells), system().space(), 2 * system().size());
    earlier_.assign(outcome_.u.begin() + std::ssize(outcome_.u) / 2, outcome_.u.end());
    outcome_.u.resize(system().size());
    if (writer_ == nullptr)
      return;
    log_setup(model_, system());
    log::item("Resumed",
              adaptivity_.adapts() ? concat("in cycle ", cycle_) : "from the last iterate");
    writer_->open();
  }

  /// Runs cycles until the tolerance or a limit is met, or a signal stops them.
  void advance() {
    for (;; ++cycle_) {
      solve();
      assessment_ = assessor_.assess(system(), states_, true);
      outcome_.indicators = assessment_.indicators;
      if (!adaptivity_.adapts())
        break;
      const Summary row = log_cycle(cycle_, outcome_, assessment_.estimate(),
                                    assessor_.true_error(system(), states_));
      const std::optional<Planner::Plan> plan = next_mesh();
      outcome_.stopped = plan && stop_requested();
      if (outcome_.stopped || (!plan && restart_.saves_end()))
        save(outcome_.u);
      cycles_.append(cycles_key, row);
      if (outcome_.stopped || !plan)
        return;
      const SystemOnMesh &on_mesh = *outcome_.on_mesh;
      auto next = std::make_unique<SystemOnMesh>(model_, model_.make_space(plan->layout),
                                                 on_mesh.statistics());
      earlier_ = outcome_.u = transfer(on_mesh.space(), addresses_of(outcome_.u), next->space());
      outcome_.on_mesh = std::move(next);
    }
    if (restart_.saves_end())
      save(outcome_.u);
  }

  /// Keeps the bounds, audits and measures the solution, and writes its frame.
  Outcome finish() {
    const SystemOnMesh &on_mesh = *outcome_.on_mesh;
    for (std::size_t i = 0; i < audits_.size(); ++i)
      if (!outcome_.solved && (model_.problem(i).has_bounds() || has_fronts(states_[i])))
        outcome_.solved = outcome_.u;
    for (std::size_t i = 0; i < audits_.size(); ++i) {
      audits_[i].count(on_mesh.field(i), states_[i],
                       keep_bounds(system()[i], outcome_.t, outcome_.u[i]));
      audits_[i].check_data(on_mesh.field(i), outcome_.t, false);
      audits_[i].check_solution(on_mesh.field(i), states_[i], true);
      if (has_fronts(states_[i]))
        outcome_.u[i] = with_front_slopes(system()[i], states_[i]);
    }
    assessor_.record(assessment_, system(), states_);
    summarize_mesh(system(), outcome_.summary);
    const std::vector<Flows> flows = summarize(model_, assessor_, outcome_);
    for (std::size_t i = 0; i < audits_.size(); ++i) {
      audits_[i].close(on_mesh.field(i), outcome_.u[i], flows[i], outcome_.summary);
      std::ranges::copy(audits_[i].findings(), std::back_inserter(outcome_.findings));
    }
    list_cycles(outcome_.summary);
    if (outcome_.stopped) {
      outcome_.summary.set("stopped", "by a signal");
      restart_.log_stop(concat("after cycle ", cycle_));
    }
    if (writer_ != nullptr)
      writer_->write_frame(system(), outcome_.u, outcome_.t, outcome_.indicators);
    return std::move(outcome_);
  }

private:
  static constexpr const char *cycles_key = "adaptivity.cycles";

  const DiscreteSystem &system() const { return outcome_.on_mesh->system(); }

  /// Solves on the present mesh.
  void solve() {
    // Empty while it is zero, so that a large linear problem needs no more memory.
    Fields latest =
        outcome_.u.size() > 1 || outcome_.u[0].linfty_norm() > 0 ? outcome_.u : Fields();
    Interruptible work([&] { save(latest); });
    SolverStatistics &statistics = *outcome_.on_mesh->statistics();
    statistics.on_iterate = [&](const Fields &u) {
      latest = u;
      work.note_progress();
      restart_.save_if_worthwhile([&] { save(latest); });
    };
    if (cycle_ > 0)
      restart_.save_if_worthwhile([&] { save(latest); });
    try {
      outcome_.on_mesh->solve_steady(outcome_.u, penalty_sees_u_ ? &earlier_ : nullptr);
    } catch (const SolverFailure &) {
      write_after_failure(latest);
      throw;
    } catch (const Interrupted &) {
      write_after_failure(latest);
      throw;
    }
    statistics.on_iterate = nullptr;
    states_ = system().at(outcome_.on_mesh->last_solves(), outcome_.u);
  }

  std::optional<Planner::Plan> next_mesh() const {
    if (assessor_.meets_tolerance(assessment_))
      return {};
    if (cycle_ + 1 >= adaptivity_.max_cycles) {
      log::line("  Max cycles is reached.");
      return {};
    }
    return plan_refinement(adaptivity_, outcome_, assessment_);
  }

  /// `u` if it belongs to the present mesh, and else zero.
  Fields or_zero(const Fields &u) const {
    const std::size_t size = system().space().size();
    return !u.empty() && u[0].size() == size ? u : Fields(system().size(), Vector(size));
  }

  /// A run that resumes solves this cycle again, from `u`.
  void save(const Fields &u) {
    Fields functions = or_zero(u);
    std::ranges::move(or_zero(earlier_), std::back_inserter(functions));
    restart_.write(model_, {.cells = to_leaf_data(system().space(), addresses_of(functions)),
                            .texts = {{cycles_key, cycles_.json()}}});
  }

  /// Leaves the solution of the cycle before; or, if there is none, Newton's last iterate.
  void write_after_failure(const Fields &iterate) {
    if (writer_ == nullptr)
      return;
    list_cycles(writer_->report().summary);
    if (cycle_ > 0) {
      writer_->write_after_failure(system(), earlier_, outcome_.t);
    } else if ((system().size() > 1 || !model_.form().traits().linear) &&
               std::ranges::all_of(iterate,
                                   [](const Vector &u) { return std::isfinite(u.l2_norm()); })) {
      writer_->report().picture_name = "Last iterate, which is no solution";
      writer_->write_after_failure(system(), or_zero(iterate), outcome_.t, "last-iterate.vtu");
    }
  }

  void list_cycles(Summary &summary) const {
    for (const Summary &cycle : cycles_.items(cycles_key))
      summary.append(cycles_key, cycle);
  }

  const Model &model_;
  const AdaptivitySettings &adaptivity_;
  OutputWriter *writer_;
  Restart &restart_;
  ErrorAssessor assessor_;
  std::vector<Audit> audits_;
  bool penalty_sees_u_ = false;

  Outcome outcome_{};
  /// The solution of the cycle before, on this mesh; in the first cycle the Initial value, if the
  /// penalty needs it. A u in the penalty stands for this.
  Fields earlier_;
  int cycle_ = 0;
  /// A row for each finished cycle.
  Summary cycles_;
  /// The states of the last solve; they point to the outcome's `u`.
  States states_;
  ErrorAssessment assessment_;
};

} // namespace

Outcome solve_steady(const Model &model, OutputWriter *writer, Restart &restart) {
  SteadyRun run(model, writer, restart);
  if (restart.resumes())
    run.resume();
  else
    run.start();
  run.advance();
  return run.finish();
}

} // namespace saltus
