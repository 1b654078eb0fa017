#include <saltus/base/exchange.h>

#include <saltus/base/messages.h>

#include <saltus/base/parallel.h>

#include <algorithm>
#include <numeric>

namespace saltus {
namespace {

constexpr int fetch_tag = 7002;
constexpr int add_tag = 7003;

} // namespace

Exchange::Exchange(std::uint64_t owned_count, const std::vector<Run> &ghosts) {
  std::vector<std::uint64_t> ends = parallel::all_gather(std::vector{owned_count});
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  first_owned_ = ends[parallel::rank()] - owned_count;
  global_count_ = ends.back();

  std::map<int, std::vector<Run>> wanted;
  std::size_t ghost = 0;
  for (const Run &run : ghosts) {
    const auto owner =
        static_cast<int>(std::upper_bound(ends.begin(), ends.end(), run.first) - ends.begin());
    if (sources_.empty() || sources_.back().rank != owner)
      sources_.push_back({owner, ghost, 0});
    sources_.back().count += run.count;
    ghost += run.count;
    std::vector<Run> &runs = wanted[owner];
    if (!runs.empty() && runs.back().first + runs.back().count == run.first)
      runs.back().count += run.count;
    else
      runs.push_back(run);
  }
  for (auto &[rank, runs] : parallel::exchange(wanted)) {
    std::size_t count = 0;
    for (Run &run : runs) {
      run.first -= first_owned_;
      count += run.count;
    }
    readers_.push_back({rank, std::move(runs), count});
    read_count_ += count;
  }
}

void Exchange::fetch_bytes(const void *owned, void *ghosts, std::size_t entry_size) const {
  Messages messages;
  for (const Source &source : sources_)
    messages.receive(static_cast<char *>(ghosts) + source.first_ghost * entry_size,
                     source.count * entry_size, source.rank, fetch_tag);
  buffer_.resize(read_count_ * entry_size);
  char *next = buffer_.data();
  for (const Reader &reader : readers_) {
    const char *message = next;
    for (const Run &run : reader.runs)
      next = std::copy_n(static_cast<const char *>(owned) + run.first * entry_size,
                         run.count * entry_size, next);
    messages.send(message, reader.count * entry_size, reader.rank, fetch_tag);
  }
  messages.wait();
}

template <typename T>
void Exchange::add_to_owners(T *owned, const T *ghosts) const {
  Messages messages;
  buffer_.resize(read_count_ * sizeof(T));
  T *received = reinterpret_cast<T *>(buffer_.data());
  T *next = received;
  for (const Reader &reader : readers_) {
    messages.receive(next, reader.count * sizeof(T), reader.rank, add_tag);
    next += reader.count;
  }
  for (const Source &source : sources_)
    messages.send(ghosts + source.first_ghost, source.count * sizeof(T), source.rank, add_tag);
  messages.wait();
  for (const Reader &reader : readers_)
    for (const Run &run : reader.runs)
      for (std::uint64_t i = 0; i < run.count; ++i)
        owned[run.first + i] += *received++;
}

template void Exchange::add_to_owners(float *, const float *) const;
template void Exchange::add_to_owners(double *, const double *) const;

} // namespace saltus
