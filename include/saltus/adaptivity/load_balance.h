#pragma once

#include <saltus/mesh/mesh.h>

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace saltus {

/// A mesh with the degrees of its owned cells.
struct Layout {
  std::shared_ptr<const Mesh> mesh;
  std::vector<std::uint8_t> degrees;
};

/// Distributes the leaves, each with its degree, so that all ranks have about the same work. A cell
/// costs its number of unknowns times  degree + 1,  as in sum factorization. Collective.
Layout balance_load(const Domain &domain, std::span<const Leaf> leaves,
                    const std::vector<std::uint8_t> &degrees);

} // namespace saltus
