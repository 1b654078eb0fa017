#include "vtu_array.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/output/encoding.h>

#include <algorithm>
#include <numeric>

namespace saltus {
namespace {

using Starts = std::vector<std::uint64_t>;

/// Where each rank's stretch of `size` bytes begins, and where the last ends. Collective.
Starts starts_of(std::uint64_t size) {
  Starts starts = parallel::all_gather(Starts{size});
  starts.insert(starts.begin(), 0);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return starts;
}

/// The bytes of this rank's stretch before the first multiple of `unit`.
std::size_t head_size(const Starts &starts, std::size_t unit) {
  const std::uint64_t start = starts[parallel::rank()];
  return std::min<std::uint64_t>((unit - start % unit) % unit,
                                 starts[parallel::rank() + 1] - start);
}

/// Moves the head of each rank's bytes to the end of the rank on which their unit begins.
/// Collective.
void align(const Starts &starts, std::size_t unit, std::string &bytes) {
  std::map<int, parallel::Bytes> heads;
  if (const std::size_t size = head_size(starts, unit); size > 0) {
    const std::uint64_t unit_start = starts[parallel::rank()] / unit * unit;
    const auto after_owner = std::upper_bound(starts.begin(), starts.end(), unit_start);
    heads[static_cast<int>(after_owner - starts.begin()) - 1].assign(bytes.data(),
                                                                     bytes.data() + size);
    bytes.erase(0, size);
  }
  for (const auto &[rank, head] : parallel::exchange_bytes(heads))
    bytes.append(head.begin(), head.end());
}

} // namespace

VtuArray::VtuArray(std::string attributes, std::uint64_t bytes)
    : attributes_(std::move(attributes)), starts_(starts_of(bytes)),
      head_size_(head_size(starts_, block_size)) {}

void VtuArray::compress(std::string_view block) {
  const std::string packed = zlib_compressed(block);
  compressed_ += packed;
  compressed_sizes_.push_back(packed.size());
}

void VtuArray::compress_full_block() {
  compress(std::string_view(pending_).substr(head_size_, block_size));
  pending_.erase(head_size_, block_size);
}

void VtuArray::write(SharedFile &file) {
  align(starts_, block_size, pending_);
  SALTUS_ASSERT(pending_.size() <= block_size);
  if (!pending_.empty())
    compress(pending_);
  // VTK's header: the number of blocks, their size, that of the last, and their compressed sizes.
  std::vector<std::uint64_t> header = parallel::all_gather(compressed_sizes_);
  const std::uint64_t last_block = (starts_.back() - 1) % block_size + 1;
  header.insert(header.begin(), {header.size(), block_size, last_block});
  file.append_once("<DataArray " + attributes_ + " format=\"binary\">" + base64(bytes_of(header)));

  // With whole groups on each rank, the ranks' texts join without padding between them.
  constexpr std::size_t bytes_in_base64_group = 3;
  align(starts_of(compressed_.size()), bytes_in_base64_group, compressed_);
  file.append(base64(compressed_));
  file.append_once("</DataArray>\n");
}

} // namespace saltus
