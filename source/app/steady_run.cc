#include "data_fit.h"
#include "runs.h"

#include <saltus/adaptivity/planner.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/solvers/steady.h>
#include <saltus/stabilization/reconstruction.h>

#include <iomanip>

namespace saltus {
namespace {

/// The next mesh, or nothing, with the reason in the log.
std::optional<Planner::Plan> plan_refinement(const AdaptivitySettings &settings,
                                             const Outcome &outcome) {
  const Timed timed("adaptation");
  Planner planner(settings, outcome.stage->problem(), outcome.u, outcome.indicators);
  const bool energy = settings.estimator == EstimatorKind::energy;
  std::optional<Planner::Plan> plan =
      planner.plan(energy ? planner.bulk_threshold(0.6) : 0.4 * planner.largest_indicator());
  if (planner.met_depth_limit()) {
    warn_of_depth_limit(outcome.stage->space().dimension());
    return {};
  }
  if (!plan && planner.met_budget())
    log::line(settings.max_unknowns ? "  Max unknowns is reached."
                                    : "  A finer mesh would not fit in memory.");
  return plan;
}

Summary log_cycle(int cycle, const Outcome &outcome, double estimate, std::optional<double> error) {
  const std::uint64_t unknowns = outcome.stage->problem().unknowns().global_size();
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

Vector starting_point(const Stage &stage, double t) {
  const DiscreteProblem &problem = stage.problem();
  if (problem.weak_form().traits().linear)
    return Vector(stage.space().size());
  Vector u = stage.initial_value();
  // Newton's method cannot leave a zero at which the equation vanishes.
  if (problem.problem().has_initial_value &&
      (u.linfty_norm() > 0 || Survey(problem, {}).greatest_entry > 0))
    return u;
  const double guess = first_guess(problem, t);
  if (guess != 0 && !stage.statistics()->quiet)
    log::item("First guess", concat(guess));
  return u = guess;
}

/// Solves on one mesh after another, and keeps what a signal or a failure would lose.
class SteadyRun {
public:
  SteadyRun(const Model &model, Recorder *recorder, Restart &restart)
      : model_(model), adaptivity_(model.settings().adaptivity), recorder_(recorder),
        restart_(restart), assessor_(model), audit_(model, recorder != nullptr) {
    const Method &method = model.form().method();
    penalty_sees_u_ =
        method.penalty.value_or(0).depends_on(Variable::u) || method.form->has_face_terms;
    outcome_.t = model.settings().time.start;
  }

  void start() {
    outcome_.stage = first_stage(model_, recorder_ == nullptr);
    if (recorder_ != nullptr)
      recorder_->start_series();
    DataFit fit(adaptivity_, audit_.narrow_data());
    while (const auto plan = fit.plan(problem(), outcome_.t, false))
      outcome_.stage = std::make_unique<Stage>(model_, model_.make_space(plan->layout),
                                               outcome_.stage->statistics());
    outcome_.u = starting_point(*outcome_.stage, outcome_.t);
    if (penalty_sees_u_)
      earlier_ = outcome_.stage->initial_value();
  }

  void resume() {
    Checkpoint checkpoint = restart_.read(model_);
    if (!checkpoint.texts.contains(cycles_key))
      throw InputError("The checkpoint is of a run in time. Set Time/End again, or run without "
                       "--resume and --continue to start anew.");
    auto statistics = std::make_shared<SolverStatistics>();
    statistics->quiet = recorder_ == nullptr;
    outcome_.stage = std::make_unique<Stage>(model_, space_of(checkpoint, model_), statistics);
    cycles_ = Summary::from_json(checkpoint.texts.at(cycles_key));
    cycle_ = static_cast<int>(cycles_.items(cycles_key).size());
    std::vector<Vector> functions =
        from_leaf_data(std::move(checkpoint.cells), problem().space(), 2);
    outcome_.u = std::move(functions[0]);
    earlier_ = std::move(functions[1]);
    if (recorder_ == nullptr)
      return;
    describe(model_, problem());
    log::item("Resumed",
              adaptivity_.adapts() ? concat("in cycle ", cycle_) : "from the last iterate");
    recorder_->open();
  }

  void advance() {
    for (;; ++cycle_) {
      solve();
      assessment_ = assessor_.assess(problem(), state_, true);
      outcome_.indicators = assessment_.indicators;
      if (!adaptivity_.adapts())
        break;
      const Summary row = log_cycle(cycle_, outcome_, assessment_.estimate(),
                                    assessor_.true_error(problem(), state_));
      const std::optional<Planner::Plan> plan = next_mesh();
      outcome_.stopped = plan && stop_requested();
      if (outcome_.stopped || (!plan && restart_.saves_end()))
        save(outcome_.u);
      cycles_.append(cycles_key, row);
      if (outcome_.stopped || !plan)
        return;
      const Stage &stage = *outcome_.stage;
      auto next =
          std::make_unique<Stage>(model_, model_.make_space(plan->layout), stage.statistics());
      earlier_ = outcome_.u = std::move(transfer(stage.space(), {&outcome_.u}, next->space())[0]);
      outcome_.stage = std::move(next);
    }
    if (restart_.saves_end())
      save(outcome_.u);
  }

  Outcome finish() {
    if (model_.problem().has_bounds() || has_fronts(state_))
      outcome_.solved = outcome_.u;
    const Stage &stage = *outcome_.stage;
    audit_.count(stage, state_, keep_bounds(problem(), outcome_.t, outcome_.u));
    audit_.check_data(stage, outcome_.t, false);
    audit_.check_solution(stage, state_, true);
    if (has_fronts(state_))
      outcome_.u = with_front_slopes(problem(), state_);
    assessor_.record(assessment_, problem(), state_);
    summarize_mesh(problem(), outcome_.summary);
    const Flows flows = summarize(model_, assessor_, outcome_);
    audit_.close(stage, outcome_.u, flows, outcome_.summary);
    outcome_.findings = audit_.findings();
    list_cycles(outcome_.summary);
    if (outcome_.stopped) {
      outcome_.summary.set("stopped", "by a signal");
      restart_.log_stop(concat("after cycle ", cycle_));
    }
    if (recorder_ != nullptr)
      recorder_->write_frame(problem(), outcome_.u, outcome_.t, outcome_.indicators);
    return std::move(outcome_);
  }

private:
  static constexpr const char *cycles_key = "adaptivity.cycles";

  const DiscreteProblem &problem() const { return outcome_.stage->problem(); }

  void solve() {
    // Empty while it is zero, so that a large linear problem needs no more memory.
    Vector latest = outcome_.u.linfty_norm() > 0 ? outcome_.u : Vector();
    Interruptible work([&] { save(latest); });
    SolverStatistics &statistics = *outcome_.stage->statistics();
    statistics.note_iterate = [&](const Vector &u) {
      latest = u;
      work.note_progress();
      restart_.take_precaution([&] { save(latest); });
    };
    if (cycle_ > 0)
      restart_.take_precaution([&] { save(latest); });
    try {
      outcome_.stage->solve_steady(outcome_.u, penalty_sees_u_ ? &earlier_ : nullptr);
    } catch (const SolverFailure &) {
      salvage(latest);
      throw;
    } catch (const Interrupted &) {
      salvage(latest);
      throw;
    }
    statistics.note_iterate = nullptr;
    state_ = outcome_.stage->last_solve();
    state_.u = &outcome_.u;
  }

  std::optional<Planner::Plan> next_mesh() const {
    if (assessor_.is_content(assessment_))
      return {};
    if (cycle_ + 1 >= adaptivity_.max_cycles) {
      log::line("  Max cycles is reached.");
      return {};
    }
    return plan_refinement(adaptivity_, outcome_);
  }

  Vector or_zero(const Vector &u) const {
    return u.size() == problem().space().size() ? u : Vector(problem().space().size());
  }

  /// A run that resumes solves this cycle again, from `u`.
  void save(const Vector &u) {
    const Vector iterate = or_zero(u);
    const Vector earlier = or_zero(earlier_);
    restart_.write(model_, {.cells = to_leaf_data(problem().space(), {&iterate, &earlier}),
                            .texts = {{cycles_key, cycles_.json()}}});
  }

  /// Leaves the solution of the cycle before; or, if there is none, Newton's last iterate.
  void salvage(const Vector &iterate) {
    if (recorder_ == nullptr)
      return;
    list_cycles(recorder_->report().summary);
    if (cycle_ > 0) {
      recorder_->salvage(problem(), earlier_, outcome_.t);
    } else if (!model_.form().traits().linear && std::isfinite(iterate.l2_norm())) {
      recorder_->report().picture_name = "Last iterate, which is no solution";
      recorder_->salvage(problem(), or_zero(iterate), outcome_.t, "last-iterate.vtu");
    }
  }

  void list_cycles(Summary &summary) const {
    for (const Summary &cycle : cycles_.items(cycles_key))
      summary.append(cycles_key, cycle);
  }

  const Model &model_;
  const AdaptivitySettings &adaptivity_;
  Recorder *recorder_;
  Restart &restart_;
  Assessor assessor_;
  Audit audit_;
  bool penalty_sees_u_ = false;

  Outcome outcome_{};
  /// The solution of the cycle before, on this mesh; in the first cycle the Initial value, if the
  /// penalty needs it. A u in the penalty stands for this.
  Vector earlier_;
  int cycle_ = 0;
  Summary cycles_;
  State state_;
  Assessment assessment_;
};

} // namespace

Outcome solve_steady(const Model &model, Recorder *recorder, Restart &restart) {
  SteadyRun run(model, recorder, restart);
  if (restart.resumes())
    run.resume();
  else
    run.start();
  run.advance();
  return run.finish();
}

} // namespace saltus
