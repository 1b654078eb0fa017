#pragma once

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace saltus {

/// MPI counts in `int`, so larger data go in chunks of this size.
constexpr std::size_t max_message_bytes = std::size_t{1} << 30U;

/// Calls visit(offset, count) for each chunk of `size` items. If there are none, it is called once
/// with a count of zero, so that an empty message is still sent.
template <typename Visit>
void for_each_chunk(std::size_t size, const Visit &visit,
                    std::size_t chunk_size = max_message_bytes) {
  for (std::size_t offset = 0; offset == 0 || offset < size; offset += chunk_size)
    visit(offset, static_cast<int>(std::min(chunk_size, size - offset)));
}

/// Nonblocking sends and receives of any size, on MPI_COMM_WORLD. Their data must stay in place
/// until wait() returns.
class PendingMessages {
public:
  void receive(void *data, std::size_t bytes, int rank, int tag) {
    for_each_chunk(bytes, [&](std::size_t offset, int count) {
      MPI_Irecv(static_cast<char *>(data) + offset, count, MPI_BYTE, rank, tag, MPI_COMM_WORLD,
                &requests_.emplace_back());
    });
  }
  void send(const void *data, std::size_t bytes, int rank, int tag) {
    for_each_chunk(bytes, [&](std::size_t offset, int count) {
      MPI_Isend(static_cast<const char *>(data) + offset, count, MPI_BYTE, rank, tag,
                MPI_COMM_WORLD, &requests_.emplace_back());
    });
  }
  /// Completes all sends and receives.
  void wait() {
    if (!requests_.empty())
      MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  }

private:
  std::vector<MPI_Request> requests_;
};

} // namespace saltus
