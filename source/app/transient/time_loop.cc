#include "../run/final_summary.h"
#include "../run/run.h"
#include "../run/setup.h"
#include "history_meter.h"
#include "progress_log.h"
#include "space_time_adapter.h"
#include "transient_checkpoint.h"

#include <saltus/base/failure.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/stabilization/reconstruction.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace saltus {
namespace {

/// The u of each state, with slopes in its front cells.
Fields shown_solution(const DiscreteSystem &system, const States &states) {
  Fields shown;
  for (std::size_t i = 0; i < system.size(); ++i)
    shown.push_back(with_front_slopes(system[i], states[i]));
  return shown;
}

/// A run in time. Call start() or resume(), then advance(), then finish().
class TimeLoop {
public:
  TimeLoop(const Model &model, OutputWriter *writer, Restart &restart)
      : run_(model, writer != nullptr), adapter_(run_), settings_(model.settings()),
        writer_(writer), restart_(restart) {}

  /// Makes the first mesh and the initial state, and writes the first frame and row of the history.
  void start() {
    run_.on_mesh = on_first_mesh(run_.model, writer_ == nullptr);
    adapter_.refine_for_initial_value();
    run_.ramp.emplace(settings_.adaptivity.ramp_steps, run_.on_mesh->space().mesh());
    run_.start_integrator(run_.on_mesh->initial_state());
    run_.start_audits();
    check_data(settings_.time.start, true);
    shown_ = run_.solution();
    if (writer_ != nullptr) {
      writer_->start_series();
      writer_->start_history({});
    }
    add_to_history(0);
    if (writer_ != nullptr)
      write_frame();
  }

  /// Goes on from the newest checkpoint.
  void resume() {
    restore_checkpoint(restart_.read(run_.model), run_, writer_);
    shown_ = run_.solution();
    switches_ = run_.integrator->switches();
    if (writer_ == nullptr)
      return;
    writer_->report().history = run_.history;
    log_setup(run_.model, run_.on_mesh->system());
    log::item("Resumed", concat("at t = ", run_.integrator->time(), ", after ",
                                run_.integrator->steps(), " steps"));
    writer_->open();
    writer_->start_history(run_.integrator->time());
  }

  /// Takes steps, and writes checkpoints. Returns whether it reached the end: a signal may stop it.
  bool advance() {
    const Integrator &integrator = *run_.integrator;
    ProgressLog progress(integrator.time(), *settings_.time.end);
    warn_of_convection();
    while (!integrator.is_done()) {
      if (stop_requested() || !completes_step()) {
        stop();
        return false;
      }
      if (writer_ != nullptr)
        progress.note(run_);
      const std::optional<int> interval = settings_.output.checkpoint_interval;
      const bool is_checkpoint_due = integrator.is_done()
                                         ? interval || restart_.saves_end()
                                         : interval && integrator.steps() % *interval == 0;
      if (is_checkpoint_due)
        save();
      else if (!integrator.is_done())
        restart_.save_if_worthwhile([&] { save(); });
    }
    return true;
  }

  /// Measures the final solution, and closes the audits.
  Outcome finish(bool reached_end) {
    const Integrator &integrator = *run_.integrator;
    const StepVectors last = run_.step_vectors();
    Fields solved = run_.solution();
    Outcome outcome{
        std::move(run_.on_mesh), std::move(shown_), integrator.time(), std::move(indicators_), {},
        std::move(run_.history)};
    outcome.solved = std::move(solved);
    outcome.stopped = !reached_end;
    Summary &summary = outcome.summary;
    summarize_mesh(outcome.on_mesh->system(), summary);
    summary.set("time", integrator.time());
    summary.set_count("steps", integrator.steps());
    summary.set_count("rejected_steps", integrator.rejected_steps());
    if (integrator.switches() > 0)
      summary.set_count("switches", integrator.switches());
    if (!reached_end)
      summary.set("stopped", "by a signal");
    summarize(run_.model, run_.assessor, outcome);
    for (std::size_t i = 0; i < last.size(); ++i) {
      run_.audits[i].close(outcome.on_mesh->field(i), last[i], integrator.time(), summary);
      std::ranges::copy(run_.audits[i].findings(), std::back_inserter(outcome.findings));
    }
    summary.set("solver.work", run_.work);
    if (settings_.adaptivity.adapts()) {
      summary.set_count("adaptivity.mesh_changes", static_cast<std::uint64_t>(run_.mesh_changes));
      summary.set_count("adaptivity.most_unknowns", static_cast<std::uint64_t>(run_.most_unknowns));
      summary.set("adaptivity.transfer_error", std::sqrt(run_.transfer_error_square));
    }
    return outcome;
  }

private:
  void save() {
    if (writer_ != nullptr)
      writer_->history_file().sync();
    restart_.write(run_.model, make_checkpoint(run_, writer_));
  }

  /// Ends the run after a signal. The frame comes after the checkpoint, so a run that goes on
  /// writes its next frame over it.
  void stop() {
    save();
    const double t = run_.integrator->time();
    restart_.log_stop(concat("at t = ", t));
    if (writer_ != nullptr &&
        (writer_->frame_times().empty() || writer_->frame_times().back() != t))
      write_frame();
  }

  /// Takes a step. Returns false if a signal has made it give that up.
  bool completes_step() {
    try {
      take_step();
      return true;
    } catch (const Interrupted &) {
      run_.on_mesh->forget_solves();
      shown_ = run_.solution();
      indicators_.clear();
      return false;
    }
  }

  /// The time of the next frame, which no step may pass.
  double next_output_time() const {
    const TimeSettings &time = settings_.time;
    if (!settings_.output.interval || writer_ == nullptr)
      return *time.end;
    const double interval = *settings_.output.interval;
    // A time this close to an output time counts as that time.
    constexpr double share_of_interval = 1e-7;
    const double slack =
        std::max(share_of_interval * std::min(interval, time.duration()), time.rounding());
    const double passed = std::floor((run_.integrator->time() - time.start + slack) / interval);
    const double next = time.start + (passed + 1) * interval;
    return next < *time.end - slack ? next : *time.end;
  }

  /// Whether to look for narrow data at the end of the step under way. Data that move are looked
  /// at now and then, and at every step by a mesh that can follow them.
  bool checks_data() const {
    const bool scheduled = follows_switch_ || Audit::is_sampled(run_.integrator->steps() + 1);
    const bool adapts = settings_.adaptivity.adapts();
    const bool moves = std::ranges::any_of(
        run_.audits, [](const Audit &audit) { return audit.narrow_data().depends_on_time(); });
    return moves ? scheduled || (adapts && adapter_.is_due()) : scheduled && adapts;
  }

  void check_data(double t, bool with_initial_value) {
    for (std::size_t i = 0; i < run_.audits.size(); ++i)
      run_.audits[i].check_data(run_.on_mesh->field(i), t, with_initial_value);
  }

  /// Computes a step that ends no later than `stop`. If that fails, it warns of likely causes and
  /// writes the last good solution before it throws on.
  void attempt(double stop) {
    try {
      const Interruptible step([&] { save(); });
      run_.integrator->attempt(*run_.on_mesh, stop);
    } catch (const std::runtime_error &error) {
      if (!all_ranks_fail())
        throw;
      const Fields u = run_.solution();
      // What went wrong often began long before.
      const bool is_run_error = dynamic_cast<const RunError *>(&error) != nullptr;
      for (std::size_t i = 0; is_run_error && i < u.size(); ++i)
        run_.audits[i].explain_failure(run_.on_mesh->field(i),
                                       {.u = &u[i], .t = run_.integrator->time()});
      if (writer_ != nullptr)
        writer_->write_after_failure(run_.on_mesh->system(), u, run_.integrator->time());
      throw;
    }
  }

  /// One step: attempts it until the adapter accepts it, then audits, measures and writes its
  /// result, and adapts the mesh for the next.
  void take_step() {
    Integrator &integrator = *run_.integrator;
    const double stop = next_output_time();
    const bool due = adapter_.is_due();
    ErrorAssessment assessment;
    std::vector<BoundsRepair> repairs;
    for (int cycle = 0;; ++cycle) {
      SystemOnMesh &on_mesh = *run_.on_mesh;
      attempt(stop);
      const auto unknowns = static_cast<double>(on_mesh.system().unknown_count());
      run_.work += unknowns;
      run_.most_unknowns = std::max(run_.most_unknowns, unknowns);
      if (cycle == 0 && checks_data() && adapter_.refine_for_data())
        continue;
      repairs = on_mesh.keep_bounds(integrator.new_solution());
      assessment = run_.assessor.assess(on_mesh.system(), on_mesh.results(),
                                        due || integrator.new_time() == stop, run_.coarsened);
      if (!adapter_.rejects(assessment, cycle))
        break;
    }
    const States results = run_.on_mesh->results();
    if (checks_data())
      check_data(results[0].t, false);
    integrator.accept(*run_.on_mesh);
    if (switches_ == 0 && integrator.switches() > 0 && writer_ != nullptr)
      log::item("Switch", concat("the data jump, or a table has a row, at t = ", integrator.time(),
                                 "; steps land on such times"));
    follows_switch_ = std::exchange(switches_, integrator.switches()) < integrator.switches();
    shown_ = shown_solution(run_.on_mesh->system(), results);
    States shown;
    for (const Vector &u : shown_)
      shown.push_back({.u = &u, .t = results[0].t});
    run_.assessor.record(assessment, run_.on_mesh->system(), shown);
    for (std::size_t i = 0; i < results.size(); ++i) {
      run_.audits[i].count(run_.on_mesh->field(i), results[i], repairs[i]);
      if (integrator.time() == stop)
        run_.audits[i].check_solution(run_.on_mesh->field(i), results[i], integrator.is_done());
    }
    indicators_ = assessment.indicators;
    add_to_history(integrator.step_size());
    if (integrator.time() == stop && writer_ != nullptr)
      write_frame();
    if (!integrator.is_done() && adapter_.prepare_next(assessment, due)) {
      indicators_.clear();
      shown_ = run_.solution();
    }
  }

  void write_frame() {
    writer_->write_frame(run_.on_mesh->system(), shown_, run_.integrator->time(), indicators_);
  }

  void add_to_history(double step) {
    Quantities row = meter_.measure(shown_);
    if (writer_ != nullptr)
      writer_->history_file().add(row);
    row.emplace_back("step_size", step);
    run_.history.add(row);
    if (writer_ == nullptr)
      return;
    // For the report of a run that fails later.
    writer_->report().history.add(row);
    writer_->report().summary.set("time", run_.integrator->time());
    writer_->report().summary.set_count("steps", run_.integrator->steps());
  }

  /// Warns if convection dominates and the scheme is not A-stable.
  void warn_of_convection() const {
    if (settings_.time.stepper->properties().a_stable)
      return;
    // Convection dominates where it exceeds diffusion and reaction by this factor.
    constexpr double dominance = 3;
    const Fields u = run_.solution();
    bool dominates = false;
    for (std::size_t i = 0; i < u.size(); ++i)
      dominates = dominates || (run_.model.problem(i).has_convection() &&
                                CoefficientRanges(run_.on_mesh->system()[i],
                                                  {.u = &u[i], .t = run_.integrator->time()})
                                        .convection_dominance > dominance);
    if (dominates)
      log::warning(
          settings_.time.section.place("Scheme"),
          ": convection dominates, and this scheme is not A-stable, so the solution may "
          "grow without bound unless the step is small. bdf of order 2 and sdirk are safe.");
  }

  TransientState run_;
  SpaceTimeAdapter adapter_;
  const Settings &settings_;
  OutputWriter *writer_;
  Restart &restart_;
  /// The last step's error indicators; empty once the mesh has changed.
  std::vector<double> indicators_;
  /// The latest solution, as it is shown and measured.
  Fields shown_;
  HistoryMeter meter_{run_};
  /// The jumps of the data that steps have landed on, and whether the last step did.
  std::uint64_t switches_ = 0;
  bool follows_switch_ = false;
};

} // namespace

Outcome solve_in_time(const Model &model, OutputWriter *writer, Restart &restart) {
  TimeLoop loop(model, writer, restart);
  if (restart.resumes())
    loop.resume();
  else
    loop.start();
  return loop.finish(loop.advance());
}

} // namespace saltus
