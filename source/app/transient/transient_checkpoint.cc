#include "transient_checkpoint.h"

#include "../restart/restart.h"

#include <saltus/base/text.h>
#include <saltus/solvers/projection.h>

#include <span>

namespace saltus {
namespace {

/// Marks the keys of ErrorAssessor::extremes() among a checkpoint's numbers.
const std::string extreme_prefix = "extreme ";

/// Adds `sign` times H(u) to the stored quantity of a solution: -1 when writing, and 1 when
/// reading. A checkpoint keeps only the difference, as H is fixed only up to a constant.
void add_density(const SystemOnMesh &on_mesh, const Integrator::PastVector &record, double sign,
                 StepVectors &fields) {
  if (record.is_derivative)
    return;
  set_values(on_mesh.system(), fields);
  for (std::size_t i = 0; i < fields.size(); ++i)
    if (on_mesh.system()[i].problem().carries_storage())
      fields[i].stored.add(sign, on_mesh.field(i).storage().density(fields[i].u, record.time));
}

/// For each field 1 if a checkpoint has its stored quantity, and else 0; empty if it has none.
std::vector<double> carried_fields(const Model &model) {
  std::vector<double> flags;
  for (std::size_t i = 0; i < model.field_count(); ++i)
    flags.push_back(model.problem(i).carries_storage() ? 1 : 0);
  return std::ranges::count(flags, 1.0) > 0 ? flags : std::vector<double>();
}

/// For a checkpoint without a balance, which has one field: opens one at its time, with sums that
/// fit its past.
void open_balance(TransientState &run) {
  const StoredQuantity &storage = run.on_mesh->field(0).storage();
  run.start_audits();
  const double newest = total(storage.amounts(run.step_vectors()[0], run.integrator->time()));
  for (const auto &[vector, t, is_derivative] : run.integrator->past_vectors()) {
    StepVectors fields = unpack(*vector, run.on_mesh->system());
    StepVector &parts = fields[0];
    parts.sums.inflow =
        total(storage.amounts(parts, t, is_derivative)) - (is_derivative ? 0 : newest);
    parts.sums.uptake = storage.is_state_function() ? 0 : parts.sums.inflow;
    *vector = pack(fields);
  }
  log::item("Balance", "counts from the checkpoint on, which holds none");
}

/// Fills the integrator's vectors from the functions of a checkpoint.
void restore_vectors(TransientState &run, LeafData cells,
                     std::map<std::string, std::vector<double>> &numbers) {
  const SystemOnMesh &on_mesh = *run.on_mesh;
  const DiscreteSystem &system = on_mesh.system();
  const std::vector<Integrator::PastVector> past = run.integrator->past_vectors();
  const std::size_t count = system.size();
  std::vector<double> &has_stored = numbers["stored"];
  has_stored.resize(count, 0.0);
  std::vector<Vector> functions =
      from_leaf_data(std::move(cells), on_mesh.space(),
                     past.size() * (count + std::ranges::count(has_stored, 1.0)));
  std::vector<double> &sums = numbers["sums"];
  sums.resize(BalanceSums::count * past.size() * count, 0.0);
  std::size_t next_stored = past.size() * count;
  for (std::size_t r = 0; r < past.size(); ++r) {
    StepVectors fields;
    for (std::size_t i = 0, k = r * count; i < count; ++i, ++k) {
      const auto own = std::span(sums).subspan(BalanceSums::count * k, BalanceSums::count);
      StepVector &parts =
          fields.emplace_back(StepVector{functions[k], {}, {own[0], own[1], own[2], own[3]}});
      Vector stored =
          has_stored[i] != 0 ? std::move(functions[next_stored++]) : Vector(parts.u.size());
      // A derivative comes right after the solution at its time, which is so at `k - count`.
      if (system[i].problem().carries_storage())
        parts.stored =
            has_stored[i] == 0 && past[r].is_derivative
                ? storage_derivative(system[i], {.u = &functions[k - count], .t = past[r].time},
                                     parts.u)
                : std::move(stored);
    }
    add_density(on_mesh, past[r], 1, fields);
    *past[r].vector = pack(fields);
  }
}

} // namespace

Checkpoint make_checkpoint(TransientState &run, const OutputWriter *writer) {
  const SolverStatistics &solver = *run.on_mesh->statistics();
  Checkpoint checkpoint{
      {},
      {{"integrator", run.integrator->numbers()},
       {"course", run.integrator->control_state()},
       {"frames", writer != nullptr ? writer->frame_times() : std::vector<double>()},
       {"history", run.history.numbers()},
       {"adaptation",
        {run.coarsened ? 1.0 : 0.0, run.transfer_error_square, run.work, run.most_unknowns,
         run.mesh_changes}},
       {"solver", {1.0 * solver.linear_iterations_max, 1.0 * solver.newton_iterations_max}}},
      {}};
  checkpoint.texts["history"] = join(run.history.keys(), "\n");
  for (const Audit &audit : run.audits)
    std::ranges::copy(audit.numbers(), std::back_inserter(checkpoint.numbers["audit"]));
  for (const auto &[key, value] : run.assessor.extremes())
    checkpoint.numbers[extreme_prefix + key] = {value};
  // Each cell has its values of all solutions, then of what they store, and then its ramp counter.
  std::vector<StepVectors> past;
  for (const Integrator::PastVector &record : run.integrator->past_vectors())
    add_density(*run.on_mesh, record, -1,
                past.emplace_back(unpack(*record.vector, run.on_mesh->system())));
  set_values(run.on_mesh->system(), past[0]);
  const std::vector<double> carried = carried_fields(run.model);
  std::vector<const Vector *> all, stored;
  for (const StepVectors &fields : past)
    for (std::size_t i = 0; i < fields.size(); ++i) {
      std::ranges::copy(fields[i].sums.as_array(), std::back_inserter(checkpoint.numbers["sums"]));
      all.push_back(&fields[i].u);
      if (!carried.empty() && carried[i] != 0)
        stored.push_back(&fields[i].stored);
    }
  all.insert(all.end(), stored.begin(), stored.end());
  if (!carried.empty())
    checkpoint.numbers["stored"] = carried;
  const LeafData functions = to_leaf_data(run.on_mesh->space(), all);
  std::vector<double> values;
  for (std::size_t cell = 0; cell < functions.leaves.size(); ++cell) {
    values.assign(functions.values_of(cell).begin(), functions.values_of(cell).end());
    values.push_back(run.ramp->counters()[cell]);
    checkpoint.cells.add(functions.leaves[cell], functions.degrees[cell], values);
  }
  return checkpoint;
}

void restore_checkpoint(Checkpoint checkpoint, TransientState &run, OutputWriter *writer) {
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
  statistics->quiet = writer == nullptr;
  run.on_mesh =
      std::make_unique<SystemOnMesh>(model, space, statistics, run.ramp->factors(space->mesh()));

  run.start_integrator({});
  run.integrator->restore(checkpoint.numbers.at("integrator"));
  if (run.integrator->time() > *settings.time.end)
    settings.time.section.reject("End", concat("lies before the checkpoint, which is at t = ",
                                               run.integrator->time(), ". Give a later one."));
  run.integrator->restore_control_state(checkpoint.numbers["course"]);
  restore_vectors(run, std::move(cells), checkpoint.numbers);
  const std::span<const double> tallies = checkpoint.numbers["audit"];
  const std::size_t each = run.audits[0].numbers().size();
  if (tallies.size() < each * run.audits.size())
    open_balance(run);
  else
    for (std::size_t i = 0; i < run.audits.size(); ++i)
      run.audits[i].restore(tallies.subspan(i * each, each));

  if (writer != nullptr)
    writer->continue_series(checkpoint.numbers.at("frames"));
  run.history.restore(checkpoint.numbers.at("history"), split(checkpoint.texts["history"], '\n'));
  const std::vector<double> &adaptation = checkpoint.numbers.at("adaptation");
  run.coarsened = adaptation.at(0) != 0;
  run.transfer_error_square = adaptation.at(1);
  run.work = adaptation.at(2);
  run.most_unknowns = adaptation.at(3);
  run.mesh_changes = adaptation.at(4);
  run.on_mesh->statistics()->linear_iterations_max =
      static_cast<unsigned>(checkpoint.numbers.at("solver").at(0));
  run.on_mesh->statistics()->newton_iterations_max =
      static_cast<unsigned>(checkpoint.numbers.at("solver").at(1));
  for (const auto &[key, values] : checkpoint.numbers)
    if (key.starts_with(extreme_prefix))
      run.assessor.extremes()[key.substr(extreme_prefix.size())] = values.at(0);
}

} // namespace saltus
