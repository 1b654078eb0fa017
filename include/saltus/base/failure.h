#pragma once

#include <exception>
#include <functional>
#include <string>

namespace saltus {

/// Why a run ended, as the user learns it.
struct Failure {
  /// The exit status: 2 for bad input, else 1.
  int status = 1;
  std::string message;
};

/// What to tell the user of an exception.
Failure describe_failure(const std::exception_ptr &exception);

/// For a catch block that would communicate: whether all ranks call this within a few seconds. If
/// they do not, the caller must rethrow, so that the job ends.
bool all_ranks_fail();

/// Starts MPI, runs `body`, ends MPI, and returns the exit status: that of `body`, unless it
/// throws.
///
/// If it throws or MPI fails on any rank, one failing rank prints the message and calls
/// `on_failure`, which must not communicate, and the whole job ends. On several ranks the stack is
/// then not unwound, since a destructor that waits for the other ranks would hang: this function
/// ends the process itself, and must not be called inside a `try`.
int run_guarded(int argc, char **argv, const std::function<int()> &body,
                const std::function<void(const std::string &message)> &on_failure = {});

} // namespace saltus
