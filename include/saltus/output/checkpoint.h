#pragma once

#include <saltus/mesh/distribution.h>

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace saltus {

/// The state of a run, in a form that does not depend on the number of ranks.
struct Checkpoint {
  /// What identifies the problem, by the names of its parameters.
  std::map<std::string, std::string> identity{};
  /// Named lists of numbers, such as the state of the time integrator. Rank 0's are written.
  std::map<std::string, std::vector<double>> numbers{};
  /// This rank's cells, with their degrees and values.
  LeafData cells{};
  /// Named texts. Rank 0's are written.
  std::map<std::string, std::string> texts{};
};

/// Makes the first of `directory`/earlier-run-N that does not exist. Collective.
std::filesystem::path make_earlier_run_folder(const std::filesystem::path &directory);

/// The checkpoints of one output directory: the newest, and the one before. Reading, writing and
/// looking for them is collective.
class CheckpointStore {
public:
  explicit CheckpointStore(const std::filesystem::path &directory);

  bool has_any() const;
  /// For a new run: moves the checkpoints of an earlier one, with the frames that they continue,
  /// into a folder of their own, and says so.
  void set_aside_earlier() const;
  /// The newest whole checkpoint, with an even share of its cells. Throws InputError if there is
  /// none.
  Checkpoint read();
  /// Whenever this is interrupted or fails, the newest whole checkpoint stays whole.
  void write(const Checkpoint &checkpoint);

  /// Removes both checkpoints. Not collective.
  void discard() const noexcept;
  const std::filesystem::path &newest() const { return newest_; }

private:
  std::filesystem::path directory_, newest_, previous_;
  /// A damaged file must not take the place of the whole one before it.
  bool newest_is_damaged_ = false;
};

} // namespace saltus
