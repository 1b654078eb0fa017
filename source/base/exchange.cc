#include <saltus/base/exchange.h>

#include <saltus/base/assertions.h>
#include <saltus/base/messages.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <map>
#include <numeric>

namespace saltus {
namespace {

/// MPI tags, distinct from those in parallel.cc.
constexpr int fetch_tag = 7002;
constexpr int add_tag = 7003;

} // namespace

Exchange::Exchange(std::uint64_t owned_count, const std::vector<Run> &ghosts) {
  std::vector<std::uint64_t> owned_ends = parallel::all_gather(std::vector{owned_count});
  std::partial_sum(owned_ends.begin(), owned_ends.end(), owned_ends.begin());
  first_owned_ = owned_ends[parallel::rank()] - owned_count;
  global_count_ = owned_ends.back();

  // Each owner is told which of its entries this rank needs, with adjacent runs merged.
  std::map<int, std::vector<Run>> requests;
  std::size_t ghost = 0;
  for (const Run &run : ghosts) {
    const auto owner = static_cast<int>(
        std::upper_bound(owned_ends.begin(), owned_ends.end(), run.first) - owned_ends.begin());
    SALTUS_ASSERT_INDEX(owner, owned_ends.size());
    SALTUS_ASSERT(run.first + run.count <= owned_ends[owner]);
    SALTUS_ASSERT(owners_.empty() || owners_.back().rank <= owner);
    if (owners_.empty() || owners_.back().rank != owner)
      owners_.push_back({owner, ghost, 0});
    owners_.back().count += run.count;
    ghost += run.count;
    std::vector<Run> &runs = requests[owner];
    if (!runs.empty() && runs.back().first + runs.back().count == run.first)
      runs.back().count += run.count;
    else
      runs.push_back(run);
  }
  for (auto &[rank, runs] : parallel::exchange(requests)) {
    std::size_t count = 0;
    for (Run &run : runs) {
      run.first -= first_owned_;
      count += run.count;
    }
    holders_.push_back({rank, std::move(runs), count});
    exported_count_ += count;
  }
}

void Exchange::fetch_bytes(const void *owned, void *ghosts, std::size_t entry_size) const {
  PendingMessages messages;
  for (const GhostOwner &owner : owners_)
    messages.receive(static_cast<char *>(ghosts) + owner.first_ghost * entry_size,
                     owner.count * entry_size, owner.rank, fetch_tag);
  buffer_.resize(exported_count_ * entry_size);
  char *next = buffer_.data();
  for (const GhostHolder &holder : holders_) {
    const char *message = next;
    for (const Run &run : holder.runs)
      next = std::copy_n(static_cast<const char *>(owned) + run.first * entry_size,
                         run.count * entry_size, next);
    messages.send(message, holder.count * entry_size, holder.rank, fetch_tag);
  }
  messages.wait();
}

template <typename T>
void Exchange::add_to_owners(T *owned, const T *ghosts) const {
  PendingMessages messages;
  buffer_.resize(exported_count_ * sizeof(T));
  T *received = reinterpret_cast<T *>(buffer_.data());
  T *next = received;
  for (const GhostHolder &holder : holders_) {
    messages.receive(next, holder.count * sizeof(T), holder.rank, add_tag);
    next += holder.count;
  }
  for (const GhostOwner &owner : owners_)
    messages.send(ghosts + owner.first_ghost, owner.count * sizeof(T), owner.rank, add_tag);
  messages.wait();
  for (const GhostHolder &holder : holders_)
    for (const Run &run : holder.runs)
      for (std::uint64_t i = 0; i < run.count; ++i)
        owned[run.first + i] += *received++;
}

template void Exchange::add_to_owners(float *, const float *) const;
template void Exchange::add_to_owners(double *, const double *) const;

} // namespace saltus
