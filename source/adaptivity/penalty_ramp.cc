#include <saltus/adaptivity/penalty_ramp.h>

#include <saltus/adaptivity/transfer.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace saltus {
namespace {

/// The factor on the penalty of a face that has just appeared, or is about to go.
constexpr double greatest_factor = 1000;
/// Added to a counter, makes it an unsigned byte for inherit_labels(). A ramp has at most 100
/// steps.
constexpr int label_offset = 128;

/// The ancestor of twice the cell's size, which for bisected tetrahedra is several levels up.
Leaf parent_of(const Mesh &mesh, std::uint32_t cell) {
  const Leaf &leaf = mesh.leaves()[cell];
  return leaf.ancestor(mesh.dimension(),
                       std::max(leaf.halvings() - 1, 0) * leaf.levels_per_halving());
}

} // namespace

void PenaltyRamp::delay(std::vector<Change> &changes) {
  for (std::size_t cell = 0; steps_ > 0 && cell < changes.size(); ++cell) {
    int &counter = counters_[cell];
    const int before = counter;
    if (changes[cell] != Change::coarsen) {
      counter = std::max(counter, 0);
    } else if (counter >= -steps_) {
      changes[cell] = Change::keep;
      counter = counter == 0 ? -1 : counter;
    }
    changed_ = changed_ || counter != before;
  }
}

bool PenaltyRamp::advance() {
  for (int &counter : counters_)
    if (counter != 0 && counter >= -steps_) {
      --counter;
      changed_ = true;
    }
  return steps_ > 0 && parallel::any(std::exchange(changed_, false));
}

void PenaltyRamp::move(const Mesh &from, const Mesh &to) {
  if (steps_ == 0) {
    counters_.assign(to.owned_count(), 0);
    return;
  }
  std::vector<std::uint8_t> levels, labels;
  for (std::uint32_t cell = 0; cell < from.owned_count(); ++cell) {
    levels.push_back(from.leaves()[cell].level);
    labels.push_back(counters_[cell] + label_offset);
  }
  levels = inherit_labels(to.dimension(), from.owned_leaves(), levels, to.owned_leaves());
  labels = inherit_labels(to.dimension(), from.owned_leaves(), labels, to.owned_leaves());
  counters_.clear();
  for (std::uint32_t cell = 0; cell < to.owned_count(); ++cell) {
    const int level = to.leaves()[cell].level;
    counters_.push_back(level > levels[cell]   ? steps_
                        : level < levels[cell] ? 0
                                               : labels[cell] - label_offset);
  }
}

std::vector<double> PenaltyRamp::factors(const Mesh &mesh) const {
  if (steps_ == 0)
    return {};
  const std::vector<int> counters = mesh.with_ghosts(counters_);
  std::vector<double> result;
  for (const MeshFace &face : mesh.faces()) {
    double progress = 0;
    // A face is ramped if it lies between siblings whose ramps run in the same direction.
    if (!face.at_boundary() && counters[face.cells[0]] * counters[face.cells[1]] > 0 &&
        parent_of(mesh, face.cells[0]) == parent_of(mesh, face.cells[1]))
      progress =
          std::min({std::abs(counters[face.cells[0]]), std::abs(counters[face.cells[1]]), steps_});
    result.push_back(std::pow(greatest_factor, progress / steps_));
  }
  return result;
}

} // namespace saltus
