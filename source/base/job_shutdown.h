#pragma once

#include <mpi.h>

#include <functional>

namespace saltus {

/// How the ranks agree that a job is over, and which of them tells why. Each rank calls either
/// succeed() or fail(), once.
class JobShutdown {
public:
  /// Collective. Its own communicator keeps it apart from whatever the other ranks are waiting in.
  JobShutdown();

  /// Whether all ranks call this within a few seconds. Once they have not, it stays false.
  bool all_ranks_meet();

  /// Waits for all ranks. Returns the status of the failure that was reported, or 0.
  int succeed();

  /// Exactly one failing rank calls `report`. If all ranks come to an end soon, returns the status
  /// of that rank; otherwise the job is aborted with it.
  int fail(int status, const std::function<void()> &report);

private:
  /// Whether the pending barrier completes in time.
  bool all_arrive_within(double seconds);
  /// Whether any rank below `rank` has claimed the right to report.
  bool has_claim_from_below(int rank) const;
  /// Has the lowest failing rank report, and returns its status, or 0 if none failed. Collective.
  int agree_on_status(int status, const std::function<void()> &report);

  MPI_Comm communicator_ = MPI_COMM_NULL;
  /// For all_ranks_meet(), whose barrier must not match that of succeed() or fail().
  MPI_Comm meeting_communicator_ = MPI_COMM_NULL;
  bool meeting_failed_ = false;
  /// The nonblocking barrier that was entered last.
  MPI_Request barrier_ = MPI_REQUEST_NULL;
  int rank_ = 0;
  int size_ = 1;
};

} // namespace saltus
