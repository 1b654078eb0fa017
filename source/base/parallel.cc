#include <saltus/base/parallel.h>

#include <saltus/base/assertions.h>
#include <saltus/base/messages.h>

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <numeric>

namespace saltus::parallel {
namespace {

bool mpi_is_running() {
  int initialized = 0;
  int finalized = 0;
  MPI_Initialized(&initialized);
  MPI_Finalized(&finalized);
  return initialized != 0 && finalized == 0;
}

template <typename T>
T reduce(T value, MPI_Datatype type, MPI_Op operation) {
  if (size() > 1)
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, type, operation, MPI_COMM_WORLD);
  return value;
}

void reduce_each(std::span<double> values, MPI_Op operation) {
  const auto reduce_part = [&](std::size_t offset, int count) {
    MPI_Allreduce(MPI_IN_PLACE, values.data() + offset, count, MPI_DOUBLE, operation,
                  MPI_COMM_WORLD);
  };
  if (size() > 1)
    for_each_chunk(values.size(), reduce_part, max_message_bytes / sizeof(double));
}

} // namespace

int rank() {
  // Static, so that a process still knows its rank after MPI has ended.
  static int rank = 0;
  if (mpi_is_running())
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int size() {
  int size = 1;
  if (mpi_is_running())
    MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

double sum(double value) { return reduce(value, MPI_DOUBLE, MPI_SUM); }
std::uint64_t sum(std::uint64_t value) { return reduce(value, MPI_UINT64_T, MPI_SUM); }
double max(double value) { return reduce(value, MPI_DOUBLE, MPI_MAX); }
double min(double value) { return reduce(value, MPI_DOUBLE, MPI_MIN); }
bool any(bool value) { return reduce(value ? 1 : 0, MPI_INT, MPI_MAX) != 0; }

void sum(std::span<double> values) { reduce_each(values, MPI_SUM); }
void max(std::span<double> values) { reduce_each(values, MPI_MAX); }

std::uint64_t sum_before(std::uint64_t value) {
  std::uint64_t inclusive = value;
  if (size() > 1)
    MPI_Scan(&value, &inclusive, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
  return inclusive - value;
}

std::string first_text(const std::string &text) {
  const int sender = reduce(text.empty() ? size() : rank(), MPI_INT, MPI_MIN);
  if (sender == size())
    return {};
  const Bytes bytes =
      all_gather_bytes(sender == rank() ? Bytes(text.begin(), text.end()) : Bytes());
  return {bytes.begin(), bytes.end()};
}

std::map<int, Bytes> exchange_bytes(const std::map<int, Bytes> &messages) {
  std::map<int, Bytes> received;
  if (const auto own = messages.find(rank()); own != messages.end())
    received.insert(*own);
  if (size() == 1)
    return received;

  std::vector<unsigned> destinations;
  for (const auto &[to, bytes] : messages) {
    SALTUS_ASSERT_INDEX(to, size());
    if (to != rank())
      destinations.push_back(to);
  }
  const auto senders = dealii::Utilities::MPI::compute_point_to_point_communication_pattern(
      MPI_COMM_WORLD, destinations);

  constexpr int size_tag = 7000;
  constexpr int bytes_tag = 7001;
  PendingMessages pending;
  std::vector<std::uint64_t> sizes(destinations.size());
  for (std::size_t i = 0; i < destinations.size(); ++i) {
    const int to = static_cast<int>(destinations[i]);
    sizes[i] = messages.at(to).size();
    pending.send(&sizes[i], sizeof sizes[i], to, size_tag);
    pending.send(messages.at(to).data(), sizes[i], to, bytes_tag);
  }
  for (const unsigned sender : senders) {
    const int from = static_cast<int>(sender);
    std::uint64_t size = 0;
    MPI_Recv(&size, sizeof size, MPI_BYTE, from, size_tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    received[from].resize(size);
    pending.receive(received[from].data(), size, from, bytes_tag);
  }
  pending.wait();
  return received;
}

Bytes all_gather_bytes(const Bytes &mine) {
  if (size() == 1)
    return mine;
  const std::uint64_t count = mine.size();
  std::vector<std::uint64_t> counts(size());
  MPI_Allgather(&count, 1, MPI_UINT64_T, counts.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
  std::vector<std::uint64_t> starts(size() + 1, 0);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  Bytes all(starts.back());
  if (all.size() <= max_message_bytes) {
    const std::vector<int> int_counts(counts.begin(), counts.end());
    const std::vector<int> int_starts(starts.begin(), starts.end());
    MPI_Allgatherv(mine.data(), int_counts[rank()], MPI_BYTE, all.data(), int_counts.data(),
                   int_starts.data(), MPI_BYTE, MPI_COMM_WORLD);
    return all;
  }
  // The offsets may not fit MPI_Allgatherv's int, so each rank broadcasts its part.
  std::copy(mine.begin(), mine.end(), all.data() + starts[rank()]);
  for (int sender = 0; sender < size(); ++sender)
    for_each_chunk(counts[sender], [&](std::size_t offset, int part) {
      MPI_Bcast(all.data() + starts[sender] + offset, part, MPI_BYTE, sender, MPI_COMM_WORLD);
    });
  return all;
}

} // namespace saltus::parallel
