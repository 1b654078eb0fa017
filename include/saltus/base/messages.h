#pragma once

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace saltus {

/// MPI counts in `int`, so more goes in parts of this size.
constexpr std::size_t most_bytes_at_once = std::size_t{1} << 30U;

/// Calls visit(offset, count) for the parts of `size` items; for none, once with a count of zero.
template <typename Visit>
void in_parts(std::size_t size, const Visit &visit, std::size_t most = most_bytes_at_once) {
  for (std::size_t offset = 0; offset == 0 || offset < size; offset += most)
    visit(offset, static_cast<int>(std::min(most, size - offset)));
}

/// Messages of any size that are under way; wait() completes them.
class Messages {
public:
  void receive(void *data, std::size_t bytes, int rank, int tag) {
    in_parts(bytes, [&](std::size_t offset, int count) {
      MPI_Irecv(static_cast<char *>(data) + offset, count, MPI_BYTE, rank, tag, MPI_COMM_WORLD,
                &requests_.emplace_back());
    });
  }
  void send(const void *data, std::size_t bytes, int rank, int tag) {
    in_parts(bytes, [&](std::size_t offset, int count) {
      MPI_Isend(static_cast<const char *>(data) + offset, count, MPI_BYTE, rank, tag,
                MPI_COMM_WORLD, &requests_.emplace_back());
    });
  }
  void wait() {
    if (!requests_.empty())
      MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  }

private:
  std::vector<MPI_Request> requests_;
};

} // namespace saltus
