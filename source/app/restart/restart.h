#pragma once

#include "../commands/command_line.h"

#include <saltus/app/model.h>
#include <saltus/base/timer.h>
#include <saltus/output/checkpoint.h>

#include <filesystem>
#include <functional>

namespace saltus {

/// Where a piece of work keeps its checkpoints, and whether it goes on from one. Besides those that
/// the user or a signal asks for, it writes precautionary ones against a kill. All is collective.
class Restart {
public:
  Restart(const std::filesystem::path &directory, StartMode start);
  Restart(const Restart &) = delete;
  Restart &operator=(const Restart &) = delete;
  /// Removes the checkpoints if all were precautionary, unless saves_end(). Not collective.
  ~Restart();

  bool resumes() const { return resumes_; }
  /// Whether to write a checkpoint at the end, so that the same command line finds the work done.
  bool saves_end() const { return saves_end_; }

  /// The newest checkpoint. Throws InputError if there is none, or if it is of another problem than
  /// the model's.
  Checkpoint read(const Model &model);
  /// Writes a checkpoint, with the model's ProblemIdentity.
  void write(const Model &model, Checkpoint checkpoint);
  /// To be called wherever a piece of work is finished. A set-up or a factorization cannot heed a
  /// signal, and may outlast the batch system's grace. So this calls `save`, which must call
  /// write(), whenever the unsaved work has taken far longer than saving does.
  void save_if_worthwhile(const std::function<void()> &save);
  /// Says that a signal has stopped the run `where`, and how to go on.
  void log_stop(const std::string &where) const;

  /// If set, write() calls this first. It saves the work of which this is a part, as a convergence
  /// study is for its levels.
  std::function<void()> save_enclosing;

private:
  CheckpointStore store_;
  bool resumes_, saves_end_;
  Stopwatch since_write_;
  /// How long the last write took; infinite once a precautionary one has failed.
  double seconds_to_write_ = 0;
  unsigned writes_ = 0, precautionary_writes_ = 0;
};

/// The space of a checkpoint's cells, balanced over the ranks.
std::shared_ptr<const Space> space_of(const Checkpoint &checkpoint, const Model &model);

} // namespace saltus
