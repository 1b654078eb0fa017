#include <saltus/mesh/forest.h>

#include <saltus/base/assertions.h>
#include <saltus/mesh/mesh.h>

#include <map>

namespace saltus {

std::vector<Leaf> Forest::halve(const Mesh &mesh) const {
  return adapt(mesh, std::vector(mesh.owned_count(), Change::refine));
}

std::vector<Leaf> apply_changes(int dimension, std::span<const Leaf> leaves,
                                std::span<const Change> changes, std::size_t count) {
  SALTUS_ASSERT_SIZE(changes.size(), leaves.size());
  SALTUS_ASSERT(count <= leaves.size());
  const int children = 1 << dimension;
  std::map<Leaf, int> votes;
  for (std::size_t i = 0; i < leaves.size(); ++i)
    if (changes[i] == Change::coarsen)
      ++votes[leaves[i].parent(dimension)];

  std::vector<Leaf> result;
  for (std::size_t i = 0; i < count; ++i) {
    const Leaf &leaf = leaves[i];
    if (changes[i] == Change::refine) {
      for (int child = 0; child < children; ++child)
        result.push_back(leaf.child(dimension, child));
    } else if (changes[i] == Change::keep || votes[leaf.parent(dimension)] < children) {
      result.push_back(leaf);
    } else if (leaf.child_number(dimension, leaf.level) == 0) {
      result.push_back(leaf.parent(dimension));
    }
  }
  return result;
}

} // namespace saltus
