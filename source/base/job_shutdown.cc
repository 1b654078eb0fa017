#include "job_shutdown.h"

#include <saltus/base/timer.h>

#include <chrono>
#include <cstdlib>
#include <limits>
#include <thread>

namespace saltus {
namespace {

/// Seconds to wait for the other ranks to end too, for rival claims to report, and for the rank
/// that reports to abort the job.
constexpr double wait_for_other_ranks = 1.5;
constexpr double wait_for_claims = 0.5;
constexpr double wait_for_abort = 30;

/// Seconds that all_ranks_meet() waits. Ranks that fail alike have just left the same collective
/// operation, so a few are enough.
constexpr double wait_for_meeting = 3;

/// Waiting ranks sleep between tests, to leave the processors to those that still work.
constexpr std::chrono::microseconds polling_interval{200};

constexpr int claim_tag = 0;

} // namespace

JobShutdown::JobShutdown() {
  MPI_Comm_dup(MPI_COMM_WORLD, &communicator_);
  MPI_Comm_dup(MPI_COMM_WORLD, &meeting_communicator_);
  for (MPI_Comm own : {communicator_, meeting_communicator_})
    MPI_Comm_set_errhandler(own, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(communicator_, &rank_);
  MPI_Comm_size(communicator_, &size_);
}

bool JobShutdown::all_ranks_meet() {
  if (!meeting_failed_) {
    MPI_Ibarrier(meeting_communicator_, &barrier_);
    meeting_failed_ = !all_arrive_within(wait_for_meeting);
  }
  return !meeting_failed_;
}

int JobShutdown::succeed() {
  MPI_Ibarrier(communicator_, &barrier_);
  all_arrive_within(std::numeric_limits<double>::infinity());
  return agree_on_status(0, {});
}

int JobShutdown::fail(int status, const std::function<void()> &report) {
  MPI_Ibarrier(communicator_, &barrier_);
  if (all_arrive_within(wait_for_other_ranks))
    return agree_on_status(status, report);

  // The first rank to claim the report has it; of those that claim at once, the lowest.
  const bool claims = !has_claim_from_below(size_);
  for (int other = 0; claims && other < size_; ++other) {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Isend(nullptr, 0, MPI_BYTE, other, claim_tag, communicator_, &request);
    MPI_Request_free(&request);
  }
  if (all_arrive_within(wait_for_claims))
    return agree_on_status(status, report);
  if (claims && !has_claim_from_below(rank_))
    report();
  else if (all_arrive_within(wait_for_abort))
    return agree_on_status(status, report);
  MPI_Abort(MPI_COMM_WORLD, status);
  std::_Exit(status);
}

bool JobShutdown::all_arrive_within(double seconds) {
  for (const Stopwatch watch; watch.seconds() < seconds;) {
    int arrived = 0;
    MPI_Test(&barrier_, &arrived, MPI_STATUS_IGNORE);
    if (arrived != 0)
      return true;
    std::this_thread::sleep_for(polling_interval);
  }
  return false;
}

bool JobShutdown::has_claim_from_below(int rank) const {
  int found = 0;
  for (int other = 0; other < rank && found == 0; ++other)
    MPI_Iprobe(other, claim_tag, communicator_, &found, MPI_STATUS_IGNORE);
  return found != 0;
}

/// A rank that has begun to abort never joins this, so nobody reports a second time.
int JobShutdown::agree_on_status(int status, const std::function<void()> &report) {
  int reporter = status != 0 ? rank_ : size_;
  MPI_Allreduce(MPI_IN_PLACE, &reporter, 1, MPI_INT, MPI_MIN, communicator_);
  if (reporter == rank_)
    report();
  if (reporter < size_)
    MPI_Bcast(&status, 1, MPI_INT, reporter, communicator_);
  return status;
}

} // namespace saltus
