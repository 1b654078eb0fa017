#include "../restart/restart.h"
#include "../run/final_summary.h"
#include "../run/setup.h"
#include "commands.h"

#include <saltus/analysis/stability.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/operators/checks/coefficient_checks.h>
#include <saltus/operators/checks/coefficient_ranges.h>
#include <saltus/output/vtu.h>

#include <iomanip>

namespace saltus {
namespace {

std::string six_digits(double value) { return concat(std::setprecision(6), value); }

/// Puts the minimal penalty and the one in use into the summary and the log. Returns the function
/// that loses stability first.
std::optional<Vector> analyze_penalty(const StabilityAnalysis &analysis, const Method &method,
                                      Summary &summary) {
  std::optional<StabilityAnalysis::Extreme> least = analysis.minimal_penalty();
  if (!least) {
    log::item("Minimal penalty", "none: the form has no penalty");
    return {};
  }
  const auto [low, high] = analysis.penalty_in_use();
  summary.set("analysis.minimal_penalty", least->value);
  summary.set("analysis.least_penalty_in_use", low);
  summary.set("analysis.greatest_penalty_in_use", high);
  // A range is shown only if its ends differ in the digits that are printed.
  constexpr double visibly_larger = 1.000001;
  log::item("Minimal penalty",
            concat(least->value > 0 ? six_digits(least->value) : "0 (any positive one is stable)",
                   "; in use: ", six_digits(low),
                   high > visibly_larger * low ? " to " + six_digits(high) : ""));
  // The automatic penalty follows the diffusion, so no one constant can be held against it.
  if (high < least->value && (method.penalty || method.penalty_factor < 1))
    log::warning("The penalty in use is too small to be stable. Make it larger than ",
                 six_digits(least->value), ", or leave it unset.");
  return std::move(least->mode);
}

/// Puts a quantity into the summary and the log. Returns its mode, if it has one.
std::optional<Vector> compute(const std::string &quantity, const StabilityAnalysis &analysis,
                              const Method &method, const CoefficientRanges &ranges,
                              Summary &summary) {
  const Timed timed("eigenvalues");
  if (quantity == "minimal-penalty")
    return analyze_penalty(analysis, method, summary);
  if (quantity == "inf-sup") {
    // The norm of the inf-sup constant has terms in 1, A and A^2, so what counts as zero scales
    // with A or its inverse.
    constexpr double zero_at_unit_diffusivity = 1e-7;
    const double rounding = zero_at_unit_diffusivity *
                            std::min(ranges.least_diffusivity, 1 / ranges.greatest_diffusivity);
    StabilityAnalysis::Extreme least = analysis.inf_sup();
    summary.set("analysis.inf_sup", least.value);
    log::item("Inf-sup constant",
              six_digits(least.value) +
                  (least.value < rounding ? " (zero but for rounding: the form is singular)" : ""));
    return std::move(least.mode);
  }
  if (quantity == "condition") {
    summary.set("analysis.condition", analysis.condition());
    log::item("Condition number", six_digits(*summary.number("analysis.condition")));
    return {};
  }
  const auto spectrum = analysis.wop_spectrum();
  summary.set("analysis.wop_condition", spectrum.condition);
  summary.set("analysis.wop_skew_radius", spectrum.skew_radius);
  log::item("WOP spectrum", "condition " + six_digits(spectrum.condition) + ", skew radius " +
                                six_digits(spectrum.skew_radius));
  return {};
}

/// What an analysis has found so far, which a checkpoint holds.
struct AnalysisProgress {
  Summary &summary;
  /// The names of those that are computed.
  std::vector<std::string> quantities{};
  /// The mode of the last quantity that has one.
  std::optional<Vector> mode{};

  void save(Restart &restart, const Model &model, const Space &space) const {
    restart.write(model,
                  {.cells = mode ? to_leaf_data(space, {&*mode}) : LeafData(),
                   .texts = {{"summary", summary.json()}, {"quantities", join(quantities)}}});
  }

  void restore(Checkpoint checkpoint, const Space &space) {
    summary = Summary::from_json(checkpoint.texts.at("summary"));
    quantities = split(checkpoint.texts.at("quantities"));
    if (parallel::any(!checkpoint.cells.leaves.empty()))
      mode = std::move(from_leaf_data(std::move(checkpoint.cells), space, 1)[0]);
    log::item("Resumed", quantities.empty() ? "from the start" : "with " + join(quantities));
  }
};

} // namespace

void analyze_command(const Settings &settings, OutputWriter &writer, StartMode start) {
  if (settings.root.fields().size() > 1)
    settings.root.reject("Fields", "`saltus analyze` is not supported with several fields. Analyze "
                                   "the form on one, in a file of its own.");
  const Model model(settings);
  const std::unique_ptr<SystemOnMesh> on_mesh = on_first_mesh(model, false);
  const DiscreteProblem &problem = on_mesh->problem();
  Restart restart(settings.output.directory / "analyze-checkpoints", start);
  AnalysisProgress found{writer.report().summary};
  if (restart.resumes())
    found.restore(restart.read(model), problem.space());
  writer.open();
  summarize_mesh(problem, found.summary);
  const Vector u = std::move(on_mesh->initial_value()[0]);
  Stabilizer stabilizer(problem);
  const State state{
      .u = &u, .t = settings.time.start, .previous = &u, .stabilization = &stabilizer.current()};
  stabilizer.set_factors(state);
  if (const auto fault = find_coefficient_fault(problem, state); fault && !fault->slight)
    throw InputError(fault->message);

  const CoefficientRanges ranges(problem, state);
  if (ranges.greatest_diffusivity == 0)
    throw InputError(model.problem().materials[0].places.diffusion +
                     ": vanishes at the Initial value, where the form is analyzed. Give an Initial "
                     "value at which it does not.");

  const StabilityAnalysis analysis(problem, state);
  const auto has = [](const std::vector<std::string> &list, const std::string &quantity) {
    return std::find(list.begin(), list.end(), quantity) != list.end();
  };
  const auto save = [&] { found.save(restart, model, problem.space()); };
  log::line("");
  bool stopped = false;
  for (const std::string quantity : {"minimal-penalty", "inf-sup", "condition", "wop-spectrum"}) {
    if (!has(settings.study.quantities, quantity) || has(found.quantities, quantity))
      continue;
    stopped = !found.quantities.empty() && stop_requested();
    if (stopped) {
      restart.log_stop("before " + quantity);
      break;
    }
    if (!found.quantities.empty())
      restart.save_if_worthwhile(save);
    const Interruptible work(save);
    if (auto mode = compute(quantity, analysis, problem.method(), ranges, found.summary))
      found.mode = std::move(mode);
    found.quantities.push_back(quantity);
  }
  if (stopped || restart.saves_end())
    save();
  if (stopped)
    found.summary.set("stopped", "by a signal");

  const std::optional<Vector> &mode = found.mode;
  if (mode && settings.output.vtu)
    write_vtu(settings.output.directory / "least-stable-mode.vtu", problem, {.u = &*mode},
              {{"mode", [](int) { return Expression(Variable::u); }}}, {},
              settings.output.linear_cells);
  writer.report().picture_name = mode ? "Least stable mode" : "Initial value";
  writer.show(problem.space(), {mode ? *mode : u});
  writer.finish();
}

} // namespace saltus
