#pragma once

#include <mpi.h>

#include <functional>

namespace saltus {

/// How the ranks agree that a job is over, and which of them tells why. Each rank calls either
/// succeed() or fail(), once.
class Ending {
public:
  /// Collective. Its own communicator keeps it apart from whatever the other ranks are waiting in.
  Ending();

  /// Whether all ranks call this within a few seconds. Once they have not, it stays false.
  bool all_meet();

  /// Waits for all ranks. Returns the status of the failure that was reported, or 0.
  int succeed();

  /// Exactly one failing rank calls `report`. If all ranks come to an end soon, returns the status
  /// of that rank; otherwise the job is aborted with it.
  int fail(int status, const std::function<void()> &report);

private:
  bool all_arrive_within(double seconds);
  bool has_claim_from_below(int rank) const;
  int settle(int status, const std::function<void()> &report);

  MPI_Comm communicator_ = MPI_COMM_NULL;
  MPI_Comm meeting_place_ = MPI_COMM_NULL;
  bool were_missed_ = false;
  MPI_Request arrival_ = MPI_REQUEST_NULL;
  int rank_ = 0;
  int size_ = 1;
};

} // namespace saltus
