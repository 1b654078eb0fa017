#include "transient.h"

#include <saltus/base/text.h>
#include <saltus/solvers/projection.h>

namespace saltus {
namespace {

const std::string extreme_prefix = "extreme ";

/// What a checkpoint keeps of the stored quantity: for a solution only what it exceeds H(u) by, as
/// H is fixed only up to a constant. `sign` is -1 on the way there, and 1 on the way back.
void add_density(const Stage &stage, const Integrator::Record &record, double sign,
                 StepVector &parts) {
  if (!record.is_derivative)
    parts.stored.add(sign, stage.stock().density(parts.u, record.time));
}

/// For a checkpoint without a balance: opens one at its time, with sums that fit its past.
void open_balance(Transient &run) {
  const Stage &stage = *run.stage;
  run.audit.start(stage, run.integrator->solution(), run.integrator->time());
  const double newest = total(
      stage.stock().amounts(stage.unpack(run.integrator->solution()), run.integrator->time()));
  for (const auto &[vector, t, is_derivative] : run.integrator->records()) {
    StepVector parts = stage.unpack(*vector);
    parts.sums.inflow =
        total(stage.stock().amounts(parts, t, is_derivative)) - (is_derivative ? 0 : newest);
    parts.sums.uptake = stage.stock().is_state_function() ? 0 : parts.sums.inflow;
    *vector = parts.packed();
  }
  log::item("Balance", "counts from the checkpoint on, which holds none");
}

/// Fills the integrator's vectors from the functions of a checkpoint.
void restore_vectors(Transient &run, LeafData cells,
                     std::map<std::string, std::vector<double>> &numbers) {
  const Stage &stage = *run.stage;
  const std::vector<Integrator::Record> past = run.integrator->records();
  const bool has_stored = numbers.contains("stored");
  std::vector<Vector> functions =
      from_leaf_data(std::move(cells), stage.space(), past.size() * (has_stored ? 2 : 1));
  std::vector<double> &sums = numbers["sums"];
  sums.resize(4 * past.size(), 0.0);
  for (std::size_t i = 0; i < past.size(); ++i) {
    StepVector parts{
        functions[i], {}, {sums[4 * i], sums[4 * i + 1], sums[4 * i + 2], sums[4 * i + 3]}};
    if (run.model.problem().carries_storage()) {
      // A derivative follows the solution of its level.
      parts.stored = has_stored ? std::move(functions[past.size() + i])
                     : past[i].is_derivative
                         ? storage_derivative(stage.problem(),
                                              {.u = &functions[i - 1], .t = past[i].time}, parts.u)
                         : Vector(parts.u.size());
      add_density(stage, past[i], 1, parts);
    }
    *past[i].vector = parts.packed();
  }
}

} // namespace

Checkpoint make_checkpoint(Transient &run, const Recorder *recorder) {
  const SolverStatistics &solver = *run.stage->statistics();
  Checkpoint checkpoint{
      {},
      {{"integrator", run.integrator->numbers()},
       {"course", run.integrator->course()},
       {"audit", run.audit.numbers()},
       {"frames", recorder != nullptr ? recorder->frame_times() : std::vector<double>()},
       {"history", run.history.numbers()},
       {"adaptation",
        {run.coarsened ? 1.0 : 0.0, run.transfer_error_square, run.work, run.most_unknowns,
         run.mesh_changes}},
       {"solver", {1.0 * solver.linear_iterations_max, 1.0 * solver.newton_iterations_max}}},
      {}};
  checkpoint.texts["history"] = join(run.history.keys(), "\n");
  for (const auto &[key, value] : run.assessor.extremes())
    checkpoint.numbers[extreme_prefix + key] = {value};
  // Each cell has its values of all solutions, then of what they store, and then its ramp counter.
  std::vector<StepVector> past;
  const bool carried = run.model.problem().carries_storage();
  for (const Integrator::Record &record : run.integrator->records()) {
    StepVector &parts = past.emplace_back(run.stage->unpack(*record.vector));
    if (carried)
      add_density(*run.stage, record, -1, parts);
    for (const double sum : parts.sums.as_array())
      checkpoint.numbers["sums"].push_back(sum);
  }
  std::vector<const Vector *> all;
  for (const StepVector &parts : past)
    all.push_back(&parts.u);
  for (std::size_t i = 0; carried && i < past.size(); ++i)
    all.push_back(&past[i].stored);
  if (carried)
    checkpoint.numbers["stored"] = {1};
  const LeafData functions = to_leaf_data(run.stage->space(), all);
  std::vector<double> values;
  for (std::size_t cell = 0; cell < functions.leaves.size(); ++cell) {
    values.assign(functions.values_of(cell).begin(), functions.values_of(cell).end());
    values.push_back(run.ramp->counters()[cell]);
    checkpoint.cells.add(functions.leaves[cell], functions.degrees[cell], values);
  }
  return checkpoint;
}

void restore_checkpoint(Checkpoint checkpoint, Transient &run, Recorder *recorder) {
  const Model &model = run.model;
  const Settings &settings = model.settings();
  if (!checkpoint.numbers.contains("integrator"))
    settings.time.section.reject("End", "the checkpoint is of a steady run. Remove this, or run "
                                        "without --resume and --continue to start anew.");
  const auto space = space_of(checkpoint, model);
  LeafData cells = fetch_overlapping(space->dimension(), std::move(checkpoint.cells),
                                     space->mesh().owned_leaves());
  run.ramp.emplace(settings.adaptivity.ramp_steps, space->mesh());
  for (std::size_t cell = 0; cell < cells.leaves.size(); ++cell)
    run.ramp->counters()[cell] = static_cast<int>(cells.values_of(cell).back());
  auto statistics = std::make_shared<SolverStatistics>();
  statistics->quiet = recorder == nullptr;
  run.stage = std::make_unique<Stage>(model, space, statistics, run.ramp->factors(space->mesh()));

  run.start_integrator({});
  run.integrator->restore(checkpoint.numbers.at("integrator"));
  if (run.integrator->time() > *settings.time.end)
    settings.time.section.reject("End", concat("lies before the checkpoint, which is at t = ",
                                               run.integrator->time(), ". Give a later one."));
  run.integrator->restore_course(checkpoint.numbers["course"]);
  restore_vectors(run, std::move(cells), checkpoint.numbers);
  if (checkpoint.numbers.contains("audit"))
    run.audit.restore(checkpoint.numbers.at("audit"));
  else
    open_balance(run);

  if (recorder != nullptr)
    recorder->continue_series(checkpoint.numbers.at("frames"));
  run.history.restore(checkpoint.numbers.at("history"), split(checkpoint.texts["history"], '\n'));
  const std::vector<double> &adaptation = checkpoint.numbers.at("adaptation");
  run.coarsened = adaptation.at(0) != 0;
  run.transfer_error_square = adaptation.at(1);
  run.work = adaptation.at(2);
  run.most_unknowns = adaptation.at(3);
  run.mesh_changes = adaptation.at(4);
  run.stage->statistics()->linear_iterations_max =
      static_cast<unsigned>(checkpoint.numbers.at("solver").at(0));
  run.stage->statistics()->newton_iterations_max =
      static_cast<unsigned>(checkpoint.numbers.at("solver").at(1));
  for (const auto &[key, values] : checkpoint.numbers)
    if (key.starts_with(extreme_prefix))
      run.assessor.extremes()[key.substr(extreme_prefix.size())] = values.at(0);
}

} // namespace saltus
