#include "history_meter.h"
#include "transient_state.h"

#include <saltus/base/failure.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>

#include <iomanip>

namespace saltus {
namespace {

/// Prints a line for each tenth of the run, and at least one in ten seconds.
class ProgressLog {
public:
  ProgressLog(double start, double end) : start_(start), end_(end) {}

  void note(const TransientState &run) {
    const Integrator &integrator = *run.integrator;
    const double done = (integrator.time() - start_) / (end_ - start_) + 1e-12;
    if (std::floor(10 * done) == tenths_ && since_line_.seconds() < 10)
      return;
    if (tenths_ < 0)
      log::line("\n      step          time   step size      unknowns   done   remaining");
    tenths_ = std::floor(10 * done);
    since_line_.restart();
    const bool can_tell = elapsed_.seconds() > 1 && done < 1;
    log::info(std::setw(10), integrator.steps(), std::setw(14), integrator.time(), std::setw(12),
              std::setprecision(3), integrator.step_size(), std::setw(14),
              format_count(run.on_mesh->system().unknown_count()), std::setw(6),
              std::floor(100 * done), "%",
              can_tell ? "   " + format_duration(elapsed_.seconds() * (1 - done) / done) : "");
  }

private:
  double start_, end_;
  double tenths_ = -1;
  Stopwatch elapsed_, since_line_;
};

class TimeLoop {
public:
  TimeLoop(const Model &model, OutputWriter *writer, Restart &restart)
      : run_(model, writer != nullptr), adapter_(run_), settings_(model.settings()),
        writer_(writer), restart_(restart) {}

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

  /// Returns whether it reached the end.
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
      if (integrator.is_done() ? interval || restart_.saves_end()
                               : interval && integrator.steps() % *interval == 0)
        save();
      else if (!integrator.is_done())
        restart_.save_if_worthwhile([&] { save(); });
    }
    return true;
  }

  Outcome finish(bool reached_end) {
    const Integrator &integrator = *run_.integrator;
    const StepVectors last = run_.step_vectors();
    Fields solved = run_.solution();
    Outcome outcome{
        std::move(run_.on_mesh),  std::move(shown_), integrator.time(), std::move(indicators_), {},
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

  /// The frame comes after the checkpoint, so a run that goes on writes its next frame over it.
  void stop() {
    save();
    const double t = run_.integrator->time();
    restart_.log_stop(concat("at t = ", t));
    if (writer_ != nullptr &&
        (writer_->frame_times().empty() || writer_->frame_times().back() != t))
      write_frame();
  }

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

  double next_output_time() const {
    const TimeSettings &time = settings_.time;
    if (!settings_.output.interval || writer_ == nullptr)
      return *time.end;
    const double interval = *settings_.output.interval;
    const double slack = std::max(1e-7 * std::min(interval, time.duration()), time.rounding());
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

  void attempt(double stop) {
    try {
      const Interruptible step([&] { save(); });
      run_.integrator->attempt(*run_.on_mesh, stop);
    } catch (const std::runtime_error &error) {
      if (!all_ranks_fail())
        throw;
      const Fields u = run_.solution();
      // What went wrong often began long before.
      for (std::size_t i = 0; dynamic_cast<const RunError *>(&error) != nullptr && i < u.size();
           ++i)
        run_.audits[i].explain_failure(run_.on_mesh->field(i),
                                       {.u = &u[i], .t = run_.integrator->time()});
      if (writer_ != nullptr)
        writer_->write_after_failure(run_.on_mesh->system(), u, run_.integrator->time());
      throw;
    }
  }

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

  void warn_of_convection() const {
    if (settings_.time.stepper->properties().a_stable)
      return;
    const Fields u = run_.solution();
    bool dominates = false;
    for (std::size_t i = 0; i < u.size(); ++i)
      dominates =
          dominates ||
          (run_.model.problem(i).has_convection() &&
           Survey(run_.on_mesh->system()[i], {.u = &u[i], .t = run_.integrator->time()}).convection >
               3);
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
  std::vector<double> indicators_;
  /// The latest solution, as it is shown and measured.
  Fields shown_;
  HistoryMeter meter_{run_};
  std::uint64_t switches_ = 0;
  bool follows_switch_ = false;
};

} // namespace

Fields TransientState::solution() const {
  Fields u = solution_in(integrator->solution(), on_mesh->system());
  on_mesh->system().set_values(u);
  return u;
}

void TransientState::start_audits() {
  const StepVectors fields = step_vectors();
  set_values(on_mesh->system(), fields);
  for (std::size_t i = 0; i < fields.size(); ++i)
    audits[i].start(on_mesh->field(i), fields[i], integrator->time());
}

void TransientState::start_integrator(Vector initial_state) {
  const Settings &settings = model.settings();
  ArgumentBox domain;
  for (int d = 0; d < on_mesh->space().dimension(); ++d) {
    domain[Variable::x + d] = {on_mesh->space().bounds().first[d], on_mesh->space().bounds().second[d]};
    domain[Variable::nx + d] = {-1, 1};
  }
  domain[Variable::u] = model.problem().typical_values();
  std::vector<std::pair<Expression, std::string>> data;
  for (int field = 0; field < static_cast<int>(model.field_count()); ++field) {
    domain[field_variable(field)] = model.problem(field).typical_values();
    for (const auto &[datum, place] : model.problem(field).data())
      data.emplace_back(
          field == 0 ? datum : datum.substitute({{Variable::u, field_variable(field)}}), place);
  }
  integrator.emplace(settings.time, std::move(initial_state), std::exp2(-model.refinement().time),
                     settings.adaptivity.steers_steps(),
                     DataEvents(data, domain, {settings.time.start, *settings.time.end}));
  on_mesh->follow(*integrator);
}

Outcome solve_in_time(const Model &model, OutputWriter *writer, Restart &restart) {
  TimeLoop loop(model, writer, restart);
  if (restart.resumes())
    loop.resume();
  else
    loop.start();
  return loop.finish(loop.advance());
}

} // namespace saltus
