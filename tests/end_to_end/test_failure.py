"""An exception on any ranks ends the whole job with one message and the right status."""

import tempfile
import unittest

from small_programs import MPI_OPTIONS, build, run

# Its argument has a letter for each rank: i throws InputError, m runs out of memory, l throws
# late, e makes MPI fail, w waits for the others in a sum, and s succeeds.
PROGRAM = r"""
#include <saltus/base/error.h>
#include <saltus/base/failure.h>
#include <saltus/base/parallel.h>
#include <cstdio>
#include <mpi.h>
#include <unistd.h>
using namespace saltus;

struct Collective {
  ~Collective() { parallel::max(1.0); }
};

int main(int argc, char **argv) {
  const auto body = [&] {
    const char fate = argv[1][parallel::rank()];
    if (fate == 's')
      return 0;
    const Collective waits_when_destroyed;
    if (fate == 'w')
      parallel::sum(1.0);
    if (fate == 'e')
      MPI_Send(nullptr, 0, MPI_BYTE, 99, 0, MPI_COMM_WORLD);
    if (fate == 'm')
      throw std::bad_alloc();
    if (fate == 'l')
      usleep(1'700'000);
    throw InputError("a typo");
  };
  return run_guarded(argc, argv, body, [](const std::string &) { std::puts("summary written"); });
}
"""


class Failure(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        directory = tempfile.TemporaryDirectory()
        cls.addClassCleanup(directory.cleanup)
        cls.program = build(PROGRAM, f"{directory.name}/program", *MPI_OPTIONS)

    def assert_fails_once(self, fates, status, text):
        """`fates` is the argument of PROGRAM. Returns all that it printed."""
        found, output = run(self.program, fates, ranks=len(fates))
        self.assertEqual(found, status, output)
        for once in ("Error: ", text, "summary written"):
            self.assertEqual(output.count(once), 1, output)
        return output

    def test_success_is_silent(self):
        self.assertEqual(run(self.program, "sss", ranks=3), (0, ""))

    def test_alone(self):
        self.assert_fails_once("i", 2, "a typo")

    def test_ranks_that_all_end_need_no_abort(self):
        self.assertNotIn("MPI_ABORT", self.assert_fails_once("iii", 2, "a typo"))
        self.assertNotIn("MPI_ABORT", self.assert_fails_once("ssm", 1, "memory"))

    def test_some_ranks_fail_while_others_wait(self):
        self.assert_fails_once("wmw", 1, "memory")
        self.assert_fails_once("wii", 2, "a typo")

    def test_an_error_of_mpi_ends_the_job(self):
        self.assert_fails_once("wew", 1, "MPI failed on rank 1")
        self.assert_fails_once("e", 1, "MPI failed on rank 0")

    def test_a_late_failure_is_not_reported_again(self):
        self.assert_fails_once("liw", 2, "a typo")
        self.assert_fails_once("lii", 2, "a typo")
