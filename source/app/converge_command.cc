#include "commands.h"
#include "runs.h"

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

double size_of(const Model &model, const Space &space) {
  if (model.settings().study.refine == "degree")
    return space.max_degree();
  if (model.settings().study.refine == "time")
    return *model.settings().time.step * std::exp2(-model.refinement().time);
  return largest_of(space.diameters());
}

/// Puts the norms of the difference from the level before into the outcome's summary.
void compare(const Model &model, const Space &coarser, const Vector &before, Outcome &outcome) {
  const Timed timed("measurements");
  Vector difference =
      std::move(from_leaf_data(to_leaf_data(coarser, {&before}), outcome.stage->space(), 1)[0]);
  difference -= outcome.u;
  const ErrorNorms norms = ErrorMeter(model.form(), 0, false)
                               .norms(outcome.stage->problem(), {.u = &difference, .t = outcome.t});
  outcome.summary.set("differences.L2", norms.l2);
  outcome.summary.set("differences.H1", norms.h1);
  outcome.summary.set("differences.max", norms.max);
}

} // namespace

void converge_command(const Settings &settings, Recorder &recorder) {
  const Refinement step = refinement_per_level(settings);
  const int levels = settings.study.levels;
  ConvergenceTable table{step.space > 0  ? "h"
                         : step.time > 0 ? "step"
                                         : "degree",
                         "error",
                         {"L2", "H1", "energy", "max"},
                         {}};
  std::vector<Summary> summaries;
  std::shared_ptr<const Space> last_space;
  Vector last_u;
  for (int level = 0; level < levels; ++level) {
    const Model model(settings, {level * step.space, level * step.time, level * step.degree});
    const bool exact = model.problem().exact_solution.has_value();
    if (level == 0) {
      // What the last level cannot do is refused before the first is solved.
      settings.discretization.degrees(*model.first_layout().mesh, (levels - 1) * step.degree);
      model.check_fit((levels - 1) * step.space);
      describe(model, first_stage(model, true)->problem());
      log::line("");
      recorder.open();
      if (!exact)
        table = {table.size_name, "difference", {"L2", "H1", "max"}, {}};
    }
    const Stopwatch watch;
    Outcome outcome = settings.time.is_steady() ? solve_steady(model, nullptr)
                                                : solve_in_time(model, nullptr, false);
    if (!exact && level > 0)
      compare(model, *last_space, last_u, outcome);
    const Summary &summary = summaries.emplace_back(outcome.summary);
    ConvergenceTable::Level &row = table.levels.emplace_back();
    row = {*summary.number("cells"),
           *summary.number("unknowns"),
           size_of(model, outcome.stage->space()),
           {}};
    for (const std::string &norm : table.norms)
      if (const auto value = summary.number(table.error_name + "s." + norm))
        row.errors.push_back(*value);
    const SolverStatistics &solver = *outcome.stage->statistics();
    log::item(concat("Level ", level),
              concat(format_count(outcome.stage->problem().unknowns().global_size()), " unknowns, ",
                     solver.operator_name, " operator, ", solver.preconditioner_name, ", ",
                     format_duration(watch.seconds())));
    if (level + 1 == levels) {
      for (const std::string &finding : outcome.findings)
        log::warning("On the last level: ", finding);
      recorder.write_frame(outcome.stage->problem(), outcome.u, outcome.t, outcome.indicators,
                           "last-level.vtu");
      recorder.show(outcome.stage->space(), outcome.u);
      recorder.report().history = outcome.history;
    }
    last_space = outcome.stage->problem().shared_space();
    last_u = std::move(outcome.u);
  }

  Summary &summary = recorder.report().summary = summaries.back();
  for (const Summary &level : summaries)
    summary.append("convergence.levels", level);
  for (std::size_t n = 0; n < table.norms.size(); ++n)
    if (const std::optional<double> rate = table.rate(levels - 1, n))
      summary.set("convergence.rates." + table.norms[n], *rate);
  log::line("\n" + table.text());
  write_once(settings.output.directory / "convergence.csv", table.csv());
  write_once(settings.output.directory / "convergence.tex", table.latex());
  recorder.report().convergence = table;
  recorder.finish();
}

} // namespace saltus
