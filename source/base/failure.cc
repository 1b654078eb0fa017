#include <saltus/base/failure.h>

#include "job_shutdown.h"

#include <saltus/base/error.h>
#include <saltus/base/memory.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>

#include <deal.II/base/exceptions.h>
#include <deal.II/base/mpi.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <utility>

namespace saltus {
namespace {

/// Whether mpirun, srun or their like started this process.
bool started_by_launcher() {
  const auto names = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK",   "PMI_RANK",      "PMI_SIZE",
                      "SLURM_STEP_ID",        "ALPS_APP_PE", "FLUX_TASK_RANK"};
  return std::any_of(names.begin(), names.end(),
                     [](const char *name) { return std::getenv(name) != nullptr; });
}

/// A lone process needs neither Open MPI's daemon nor its search for networks.
void speed_up_singleton_start() {
  constexpr int no_overwrite = 0;
  setenv("OMPI_MCA_ess_singleton_isolated", "1", no_overwrite);
  setenv("OMPI_MCA_pml", "ob1", no_overwrite);
  setenv("OMPI_MCA_btl", "self", no_overwrite);
  // Lone processes would share a session directory, and the first to end removes it under those
  // that start.
  setenv("OMPI_MCA_orte_create_session_dirs", "0", no_overwrite);
}

/// The message of a deal.II exception, without the stack trace and the frame of dashes.
std::string short_message(const dealii::ExceptionBase &error) {
  std::ostringstream info;
  error.print_info(info);
  std::vector<std::string> lines = split(info.str(), '\n');
  std::erase(lines, "");
  std::string place;
  for (const std::string &line : split(error.what(), '\n'))
    if (const std::size_t at = line.find("line <"); place.empty() && at != std::string::npos)
      place = " (" + line.substr(at, line.rfind('>') + 1 - at) + ")";
  return concat("deal.II stopped", place, ": ",
                lines.empty() ? error.get_exc_name() : join(lines, " "));
}

std::string out_of_memory() {
  return concat("Out of memory, with up to ",
                format_bytes(static_cast<double>(peak_memory_bytes())),
                " in use by this process. Use fewer cells, a lower degree or more nodes.");
}

using OnFailure = std::function<void(const std::string &)>;

void flush_output() {
  std::cout.flush();
  std::fflush(nullptr);
}

void report(const Failure &failure, const OnFailure &on_failure) {
  flush_output();
  std::cerr << "Error: " + failure.message + "\n";
  try {
    if (on_failure)
      on_failure(failure.message);
  } catch (...) {
    // The first failure is the one to know of, and often the cause of this one.
  }
  flush_output();
}

/// What the handlers of uncaught exceptions and MPI errors need. It exists while run_guarded()
/// runs.
struct HandlerState {
  const OnFailure &on_failure;
  JobShutdown shutdown{};
};
HandlerState *handler_state = nullptr;

/// Ends MPI and the process. Objects are still alive, so neither their destructors nor those of
/// static ones may run.
[[noreturn]] void exit_now(int status) {
  flush_output();
  MPI_Finalize();
  std::_Exit(status);
}

[[noreturn]] void end_job_with(const Failure &failure) {
  std::set_terminate(std::abort);
  exit_now(handler_state->shutdown.fail(failure.status,
                                        [&] { report(failure, handler_state->on_failure); }));
}

[[noreturn]] void end_job() { end_job_with(describe_failure(std::current_exception())); }

// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature.
void end_job_for_mpi(MPI_Comm * /*communicator*/, int *code, ...) {
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(*code, text.data(), &length);
  const Failure failure{1, concat("MPI failed on rank ", parallel::rank(), ": ", text.data(), ".")};
  if (handler_state != nullptr)
    end_job_with(failure);
  report(failure, {});
  MPI_Abort(MPI_COMM_WORLD, failure.status);
}

/// PETSc, which deal.II starts, has MPI return error codes, and no library here looks at them.
void end_job_on_mpi_errors() {
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  MPI_Comm_create_errhandler(end_job_for_mpi, &handler);
  for (MPI_Comm communicator : {MPI_COMM_WORLD, MPI_COMM_SELF})
    MPI_Comm_set_errhandler(communicator, handler);
  MPI_Errhandler_free(&handler);
}

int run_on_one_rank(const std::function<int()> &body, const OnFailure &on_failure) {
  try {
    return body();
  } catch (...) {
    const Failure failure = describe_failure(std::current_exception());
    report(failure, on_failure);
    return failure.status;
  }
}

} // namespace

Failure describe_failure(const std::exception_ptr &exception) {
  if (!exception)
    return {1, "Internal error: a library ended the program."};
  try {
    std::rethrow_exception(exception);
  } catch (const InputError &error) {
    return {2, error.what()};
  } catch (const std::bad_alloc &) {
    return {1, out_of_memory()};
  } catch (const std::length_error &) {
    return {1, out_of_memory()};
  } catch (const dealii::ExceptionBase &error) {
    return {1, short_message(error)};
  } catch (const std::exception &error) {
    return {1, error.what()};
  } catch (const int code) {
    return {1, concat("A library stopped with the error code ", code, ".")};
  } catch (const std::string &text) {
    return {1, text};
  } catch (const char *text) {
    return {1, text};
  } catch (...) {
    return {1, "A library or plugin stopped with an exception of unknown type."};
  }
}

bool all_ranks_fail() {
  return parallel::size() == 1 || handler_state == nullptr ||
         handler_state->shutdown.all_ranks_meet();
}

int run_guarded(int argc, char **argv, const std::function<int()> &body,
                const OnFailure &on_failure) {
  if (!started_by_launcher())
    speed_up_singleton_start();
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  HandlerState state{on_failure};
  handler_state = &state;
  end_job_on_mpi_errors();
  // An exception that nothing catches calls this handler at once, with the stack intact.
  const std::terminate_handler former = std::set_terminate(end_job);
  const int status = parallel::size() == 1 ? run_on_one_rank(body, on_failure) : body();
  std::set_terminate(former);
  handler_state = nullptr;
  if (const int status_of_others = state.shutdown.succeed(); status_of_others != 0)
    exit_now(status_of_others);
  return status;
}

} // namespace saltus
