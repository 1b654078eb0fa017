#include <saltus/adaptivity/load_balance.h>

#include <saltus/adaptivity/transfer.h>
#include <saltus/base/assertions.h>

namespace saltus {

Layout balance_load(const Domain &domain, std::span<const Leaf> leaves,
                    const std::vector<std::uint8_t> &degrees) {
  SALTUS_ASSERT_SIZE(degrees.size(), leaves.size());
  std::vector<double> costs;
  for (std::size_t i = 0; i < leaves.size(); ++i)
    costs.push_back(element_size(domain.coarse->cells[leaves[i].tree].shape, degrees[i]) *
                    (degrees[i] + 1));
  auto mesh = std::make_shared<const Mesh>(domain, partition(leaves, costs));
  return {mesh, inherit_labels(mesh->dimension(), leaves, degrees, mesh->owned_leaves())};
}

} // namespace saltus
