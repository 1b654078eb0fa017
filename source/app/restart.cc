#include "restart.h"

#include "identity.h"

#include <saltus/base/timer.h>

namespace saltus {

Restart::Restart(const std::filesystem::path &directory, Start start)
    : store_(directory),
      resumes_(start == Start::resume || (start == Start::resume_if_possible && store_.has_any())),
      saves_end_(start != Start::anew) {}

Checkpoint Restart::read(const Model &model) {
  Checkpoint checkpoint = store_.read();
  check_identity(checkpoint.identity, model);
  return checkpoint;
}

void Restart::write(const Model &model, Checkpoint checkpoint) {
  if (save_enclosing)
    save_enclosing();
  const Timed timed("checkpoints");
  checkpoint.identity = identity_of(model);
  store_.write(checkpoint);
}

void Restart::log_stop(const std::string &where) const {
  log::info("\nStopped by a signal ", where, ". The checkpoint is ", store_.newest().string(),
            ": go on with --resume.");
}

std::shared_ptr<const Space> space_of(const Checkpoint &checkpoint, const Model &model) {
  return model.make_space(
      balance_load(model.domain(), checkpoint.cells.leaves, checkpoint.cells.degrees));
}

} // namespace saltus
