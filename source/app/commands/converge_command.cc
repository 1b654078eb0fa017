#include "../run/adaptation.h"
#include "../run/run.h"
#include "../run/setup.h"
#include "commands.h"

#include <saltus/analysis/norms.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/output/files.h>

namespace saltus {
namespace {

/// What each level adds to the refinement. Refuses studies that would not measure a rate.
Refinement refinement_per_level(const Settings &settings) {
  const std::string &refine = settings.study.refine;
  const Refinement step{refine == "space" || refine == "both" ? 1 : 0,
                        refine == "time" || refine == "both" ? 1 : 0, refine == "degree" ? 1 : 0};
  const Parameters &section = settings.study.convergence;
  if (step.time > 0 && settings.time.is_steady())
    section.reject(
        "Refine",
        "a steady problem has no time step to refine. Use space or degree, or set Time/End.");
  if (step.time > 0 && settings.time.tolerance)
    section.reject(
        "Refine",
        "refining the time step is not supported with step control. Remove Time/Tolerance.");
  if (settings.adaptivity.adapts())
    settings.adaptivity.section.reject(
        settings.adaptivity.tolerance ? "Tolerance" : "Max unknowns",
        "adaptation is not supported in a convergence study. Remove this, or use `saltus run`, "
        "which reports every cycle.");
  return step;
}

/// What the rates refer to: a level's degree, its time step, or its largest cell diameter.
double refined_parameter(const Model &model, const Space &space) {
  if (model.settings().study.refine == "degree")
    return space.max_degree();
  if (model.settings().study.refine == "time")
    return *model.settings().time.step * std::exp2(-model.refinement().time);
  return largest_of(space.diameters());
}

/// Puts the norms of the difference from the level before into the outcome's summary.
void measure_differences(const Model &model, LeafData before, Outcome &outcome) {
  const Timed timed("measurements");
  const DiscreteSystem &system = outcome.on_mesh->system();
  Fields differences = from_leaf_data(std::move(before), system.space(), system.size());
  for (std::size_t i = 0; i < system.size(); ++i) {
    differences[i] -= outcome.u[i];
    const ErrorNorms norms = ErrorMeter(model.form(i), 0, false)
                                 .norms(system[i], {.u = &differences[i], .t = outcome.t});
    const std::string prefix = model.problem(i).key_prefix();
    outcome.summary.set(prefix + "differences.L2", norms.l2);
    outcome.summary.set(prefix + "differences.H1", norms.h1);
    outcome.summary.set(prefix + "differences.max", norms.max);
  }
}

bool has_exact_solutions(const Model &model) {
  return std::ranges::all_of(model.solved_forms(), [](const auto &form) {
    return form->problem().exact_solution.has_value();
  });
}

/// Solves level after level. Each level is a run with checkpoints of its own, and one more
/// checkpoint holds the finished levels. Call start(), advance() and finish().
class ConvergenceStudy {
public:
  ConvergenceStudy(const Settings &settings, OutputWriter &writer, StartMode start)
      : settings_(settings), writer_(writer), step_(refinement_per_level(settings)), start_(start),
        directory_(settings.output.directory / "converge-checkpoints"), restart_(directory_, start),
        first_model_(settings), has_exact_solution_(has_exact_solutions(first_model_)) {}

  void start() {
    // What the last level cannot do is refused before the first is solved.
    const int last = settings_.study.levels - 1;
    settings_.discretization.degrees(*first_model_.first_layout().mesh, last * step_.degree);
    first_model_.check_fit(last * step_.space);
    log_setup(first_model_, on_first_mesh(first_model_, true)->system());
    if (restart_.resumes())
      restore(restart_.read(first_model_));
    log::line("");
    writer_.open();
    write_tables();
    if (start_ == StartMode::anew && exists_on_first_rank(directory_))
      set_aside_earlier();
  }

  void advance() {
    while (level() < settings_.study.levels && !stopped_) {
      if (level() > 0)
        restart_.save_if_worthwhile([&] { save(); });
      solve_level();
      write_tables();
    }
  }

  void finish() {
    if (level() == 0)
      throw Interrupted();
    const ConvergenceTable &table = *writer_.report().convergence;
    log::line("\n" + table.text());
    if (stopped_)
      writer_.report().summary.set("stopped", "by a signal");
    writer_.finish();
    if (!stopped_ && !restart_.saves_end() && parallel::rank() == 0)
      std::filesystem::remove_all(directory_);
  }

private:
  static constexpr const char *levels_key = "convergence.levels";

  /// The first level that is not finished.
  int level() const { return static_cast<int>(sizes_.size()); }

  /// What a run may change between restarts, but a study may not.
  std::string fixed_parameters() const {
    return concat("Refine = ", settings_.study.refine, ", Step = ", settings_.time.step.value_or(0),
                  ", End = ", settings_.time.end.value_or(0));
  }

  void save() {
    // After a signal the same level is written again: Restart would remove a checkpoint that was
    // only a precaution.
    if (std::exchange(saved_level_, level()) != level() || stop_requested())
      restart_.write(first_model_,
                     {.numbers = {{"sizes", sizes_}},
                      .cells = last_solution_,
                      .texts = {{"levels", levels_.json()}, {"design", fixed_parameters()}}});
  }

  void restore(Checkpoint checkpoint) {
    sizes_ = checkpoint.numbers.at("sizes");
    if (checkpoint.texts.at("design") != fixed_parameters() || level() >= settings_.study.levels)
      throw InputError(concat("The checkpoint is of a study with ", checkpoint.texts.at("design"),
                              " and at least ", level() + 1,
                              " levels. Set these back, or run without --resume and --continue."));
    levels_ = Summary::from_json(checkpoint.texts.at("levels"));
    last_solution_ = std::move(checkpoint.cells);
    saved_level_ = level();
    log::item("Resumed", concat("at level ", level()));
  }

  void set_aside_earlier() const {
    const std::filesystem::path folder = make_earlier_run_folder(settings_.output.directory);
    if (parallel::rank() == 0)
      std::filesystem::rename(directory_, folder / directory_.filename());
    log::warning("The checkpoints of an earlier study were moved to ", folder.string(),
                 ". To go on with it, make this its Output/Directory and pass --resume.");
  }

  void solve_level() {
    if (level() > 0 && stop_requested()) {
      save();
      restart_.log_stop(concat("before level ", level()));
      stopped_ = true;
      return;
    }
    const Model model(settings_,
                      {level() * step_.space, level() * step_.time, level() * step_.degree});
    Restart restart(directory_ / concat("level-", level()),
                    start_ == StartMode::anew ? start_ : StartMode::resume_if_possible);
    restart.save_enclosing = [&] { save(); };
    const Stopwatch watch;
    Outcome outcome = solve(model, nullptr, restart);
    stopped_ = outcome.stopped;
    if (stopped_)
      return;
    if (!has_exact_solution_ && level() > 0)
      measure_differences(model, std::move(last_solution_), outcome);
    const SystemOnMesh &on_mesh = *outcome.on_mesh;
    const SolverStatistics &solver = *on_mesh.statistics();
    log::item(concat("Level ", level()),
              concat(format_count(on_mesh.system().unknown_count()), " unknowns, ",
                     solver.operator_name.empty()
                         ? ""
                         : solver.operator_name + " operator, " + solver.preconditioner_name + ", ",
                     format_duration(watch.seconds())));
    levels_.append(levels_key, outcome.summary);
    sizes_.push_back(refined_parameter(model, on_mesh.space()));
    if (level() < settings_.study.levels && !has_exact_solution_)
      last_solution_ = to_leaf_data(on_mesh.space(), addresses_of(outcome.u));
    if (level() == settings_.study.levels)
      for (const std::string &finding : outcome.findings)
        log::warning("On the last level: ", finding);
    // Any level may turn out to be the last.
    writer_.write_frame(on_mesh.system(), outcome.u, outcome.t, outcome.indicators,
                        "last-level.vtu");
    writer_.write_lines(on_mesh.space(), outcome.u);
    writer_.show(on_mesh.space(), outcome.u);
    writer_.report().history = outcome.history;
  }

  ConvergenceTable table(const std::vector<Summary> &levels) const {
    ConvergenceTable result{step_.space > 0  ? "h"
                            : step_.time > 0 ? "step"
                                             : "degree",
                            has_exact_solution_ ? "error" : "difference",
                            {},
                            {}};
    std::vector<std::string> keys;
    for (std::size_t i = 0; i < first_model_.field_count(); ++i)
      for (const std::string norm : {"L2", "H1", "energy", "max"})
        if (const Problem &problem = first_model_.problem(i);
            has_exact_solution_ || norm != "energy") {
          result.norms.push_back(problem.fields.empty() ? norm : concat(problem.name(), ".", norm));
          keys.push_back(concat(problem.key_prefix(), result.error_name, "s.", norm));
        }
    for (std::size_t l = 0; l < levels.size(); ++l) {
      auto &row = result.levels.emplace_back();
      row = {*levels[l].number("cells"), *levels[l].number("unknowns"), sizes_[l], {}};
      for (const std::string &key : keys)
        if (const auto value = levels[l].number(key))
          row.errors.push_back(*value);
    }
    return result;
  }

  /// Puts the finished levels into the tables and the report, so that a failure keeps them.
  void write_tables() {
    const std::vector<Summary> levels = levels_.items(levels_key);
    if (levels.empty())
      return;
    const ConvergenceTable &rows = writer_.report().convergence.emplace(table(levels));
    Summary &summary = writer_.report().summary = levels.back();
    for (const Summary &one : levels)
      summary.append(levels_key, one);
    for (std::size_t n = 0; n < rows.norms.size(); ++n)
      if (const std::optional<double> rate = rows.rate(levels.size() - 1, n))
        summary.set("convergence.rates." + rows.norms[n], *rate);
    write_on_first_rank(settings_.output.directory / "convergence.csv", rows.csv());
    write_on_first_rank(settings_.output.directory / "convergence.tex", rows.latex());
  }

  const Settings &settings_;
  OutputWriter &writer_;
  /// What each level adds.
  Refinement step_;
  StartMode start_;
  std::filesystem::path directory_;
  Restart restart_;
  Model first_model_;
  bool has_exact_solution_;

  /// The summaries of the finished levels.
  Summary levels_;
  /// The refined_parameter() of each finished level.
  std::vector<double> sizes_;
  /// The last finished level's solution, if the next is compared with it for lack of an exact one.
  LeafData last_solution_;
  /// The level() at the last checkpoint.
  int saved_level_ = -1;
  bool stopped_ = false;
};

} // namespace

void converge_command(const Settings &settings, OutputWriter &writer, StartMode start) {
  ConvergenceStudy study(settings, writer, start);
  study.start();
  study.advance();
  study.finish();
}

} // namespace saltus
