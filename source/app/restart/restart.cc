#include "restart.h"

#include "problem_identity.h"

#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/base/timer.h>
#include <saltus/mesh/bisection.h>

#include <algorithm>
#include <limits>

namespace saltus {

Restart::Restart(const std::filesystem::path &directory, StartMode start)
    : store_(directory), resumes_(start == StartMode::resume ||
                                  (start == StartMode::resume_if_possible && store_.has_any())),
      saves_end_(start != StartMode::anew) {}

Restart::~Restart() {
  if (!saves_end_ && writes_ > 0 && writes_ == precautionary_writes_)
    store_.discard();
}

Checkpoint Restart::read(const Model &model) {
  Checkpoint checkpoint = store_.read();
  check_same_problem(checkpoint.identity, model);
  return checkpoint;
}

void Restart::write(const Model &model, Checkpoint checkpoint) {
  if (save_enclosing)
    save_enclosing();
  const Timed timed("checkpoints");
  checkpoint.identity = identity_of(model);
  since_write_.restart();
  store_.write(checkpoint);
  seconds_to_write_ = since_write_.seconds();
  since_write_.restart();
  ++writes_;
}

void Restart::save_if_worthwhile(const std::function<void()> &save) {
  // The share of the wall time that checkpoints may take if nobody asked for them.
  constexpr double most_share_of_run = 0.02;
  const double worth_saving = std::max(grace_seconds, seconds_to_write_ / most_share_of_run);
  if (!parallel::any(since_write_.seconds() >= worth_saving))
    return;
  const unsigned before = writes_;
  try {
    save();
    precautionary_writes_ += writes_ - before;
  } catch (const RunError &error) {
    // Nobody asked for this checkpoint, so its failure must not end the run.
    log::warning(error.what(), " The run goes on without checkpoints against a kill.");
    seconds_to_write_ = std::numeric_limits<double>::infinity();
  }
}

void Restart::log_stop(const std::string &where) const {
  log::info("\nStopped by a signal ", where, ". The checkpoint is ", store_.newest().string(),
            ": go on with --resume.");
}

std::shared_ptr<const Space> space_of(const Checkpoint &checkpoint, const Model &model) {
  std::vector<Leaf> leaves = checkpoint.cells.leaves;
  const CoarseMesh &coarse = *model.domain().coarse;
  const AdaptivitySettings &adaptivity = model.settings().adaptivity;
  // Tetrahedra adapt only by bisection, which a run without adaptation has not prepared.
  if (adaptivity.adapts() && coarse.cells[0].shape == Shape::tetrahedron &&
      parallel::any(!leaves.empty() && !leaves[0].is_bisected())) {
    if (parallel::any(!leaves.empty() && leaves[0].level > 0))
      adaptivity.section.reject(adaptivity.tolerance ? "Tolerance" : "Max unknowns",
                                "the checkpoint's tetrahedra were refined uniformly, in a way that "
                                "cannot be adapted. Remove this, or start anew.");
    bisect_uniformly(coarse, leaves);
  }
  return model.make_space(balance_load(model.domain(), leaves, checkpoint.cells.degrees));
}

} // namespace saltus
