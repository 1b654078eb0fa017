#include <saltus/base/parallel.h>

#include <deal.II/base/mpi.h>

#include <numeric>

namespace saltus::parallel {
namespace {

bool started() {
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

} // namespace

int rank() {
  static int rank = 0;
  if (started())
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int size() {
  int size = 1;
  if (started())
    MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

double sum(double value) { return reduce(value, MPI_DOUBLE, MPI_SUM); }
std::uint64_t sum(std::uint64_t value) { return reduce(value, MPI_UINT64_T, MPI_SUM); }
double max(double value) { return reduce(value, MPI_DOUBLE, MPI_MAX); }
double min(double value) { return reduce(value, MPI_DOUBLE, MPI_MIN); }
bool any(bool value) { return reduce(value ? 1 : 0, MPI_INT, MPI_MAX) != 0; }

void sum(std::span<double> values) {
  if (size() > 1)
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                  MPI_COMM_WORLD);
}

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
  for (const auto &[to, bytes] : messages)
    if (to != rank())
      destinations.push_back(to);
  const auto senders = dealii::Utilities::MPI::compute_point_to_point_communication_pattern(
      MPI_COMM_WORLD, destinations);

  constexpr int tag = 7001;
  std::vector<MPI_Request> requests(destinations.size());
  for (std::size_t i = 0; i < destinations.size(); ++i) {
    const int to = static_cast<int>(destinations[i]);
    const Bytes &bytes = messages.at(to);
    MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, to, tag, MPI_COMM_WORLD,
              &requests[i]);
  }
  for (const unsigned sender : senders) {
    const int from = static_cast<int>(sender);
    MPI_Status status;
    int count = 0;
    MPI_Probe(from, tag, MPI_COMM_WORLD, &status);
    MPI_Get_count(&status, MPI_BYTE, &count);
    received[from].resize(count);
    MPI_Recv(received[from].data(), count, MPI_BYTE, from, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return received;
}

Bytes all_gather_bytes(const Bytes &mine) {
  if (size() == 1)
    return mine;
  const int count = static_cast<int>(mine.size());
  std::vector<int> counts(size());
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, MPI_COMM_WORLD);
  std::vector<int> starts(size() + 1, 0);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  Bytes all(starts.back());
  MPI_Allgatherv(mine.data(), count, MPI_BYTE, all.data(), counts.data(), starts.data(), MPI_BYTE,
                 MPI_COMM_WORLD);
  return all;
}

} // namespace saltus::parallel
