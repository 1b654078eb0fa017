#pragma once

#include "command_line.h"

#include <saltus/app/model.h>
#include <saltus/output/checkpoint.h>

namespace saltus {

/// Where a piece of work keeps its checkpoints, and whether it goes on from one. All is collective.
class Restart {
public:
  Restart(const std::filesystem::path &directory, Start start);

  bool resumes() const { return resumes_; }
  /// Whether to write a checkpoint at the end, so that the same command line finds the work done.
  bool saves_end() const { return saves_end_; }

  /// Throws InputError if there is none, or if it is of another problem than the model's.
  Checkpoint read(const Model &model);
  /// Adds the model's identity.
  void write(const Model &model, Checkpoint checkpoint);
  /// Says that a signal has stopped the run `where`, and how to go on.
  void log_stop(const std::string &where) const;

  /// Saves the work of which this is a part.
  std::function<void()> save_enclosing;

private:
  CheckpointStore store_;
  bool resumes_, saves_end_;
};

/// The space of a checkpoint's cells, balanced over the ranks.
std::shared_ptr<const Space> space_of(const Checkpoint &checkpoint, const Model &model);

} // namespace saltus
