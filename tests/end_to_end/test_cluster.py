"""What goes wrong only beside other runs, at large sizes, or inside p4est and Trilinos."""
# ctest: slow

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import ProgramTest
from small_programs import MPI_OPTIONS, build, run

# Sends more bytes than an int can count, by each of the three ways to send them.
LARGE_MESSAGES = r"""
#include <saltus/base/exchange.h>
#include <saltus/base/failure.h>
#include <saltus/base/parallel.h>
using namespace saltus;

constexpr std::size_t size = (std::size_t{1} << 31) + 5;

bool is_whole(const parallel::Bytes &bytes) {
  for (std::size_t i = 0; i < size; i += 4099)
    if (bytes.size() != size || bytes[i] != char(i % 101))
      return false;
  return bytes.back() == 7;
}

int main(int argc, char **argv) {
  return run_guarded(argc, argv, [] {
    const bool sends = parallel::rank() == 0;
    std::map<int, parallel::Bytes> messages;
    parallel::Bytes none;
    parallel::Bytes &bytes = sends ? messages[1] : none;
    bytes.resize(sends ? size : 0, 7);
    for (std::size_t i = 0; i < bytes.size(); i += 4099)
      bytes[i] = char(i % 101);
    bool right = is_whole(parallel::all_gather_bytes(bytes));
    auto received = parallel::exchange_bytes(messages);
    if (!sends) {
      right = right && is_whole(received[0]);
      std::fill(received[0].begin(), received[0].end(), 0);
    }
    std::vector<Exchange::Run> ghosts(sends ? 0 : 1, {0, size});
    Exchange(bytes.size(), ghosts).fetch(bytes.data(), received[0].data());
    return right && (sends || is_whole(received[0])) ? 0 : 3;
  });
}
"""


def free_gigabytes():
    fields = dict(line.split()[:2] for line in Path("/proc/meminfo").read_text().splitlines())
    limit = Path("/sys/fs/cgroup/memory.max")
    allowed = limit.read_text().strip() if limit.exists() else "max"
    return min(int(fields["MemAvailable:"]) / 1e6, 1e9 if allowed == "max" else int(allowed) / 1e9)


class Cluster(ProgramTest):
    def test_lone_runs_side_by_side_share_no_temporary_directory(self):
        temporary = self.work / "tmp"
        temporary.mkdir()
        made = temporary.stat().st_mtime_ns
        environment = {name: value for name, value in os.environ.items()
                       if not name.startswith("OMPI_MCA")} | {"TMPDIR": str(temporary)}
        command = self.command(None, ["Equation/Source=1", "Boundary all/Value=0"])
        with ThreadPoolExecutor(8) as pool:
            results = list(pool.map(lambda _: subprocess.run(command, env=environment, text=True,
                                                             capture_output=True), range(24)))
        self.assertEqual([result.stderr for result in results if result.returncode != 0], [])
        # Nothing was made in the folder, not even for a moment.
        self.assertEqual(temporary.stat().st_mtime_ns, made)
        self.assertEqual(self.summary()["status"], "ok")

    def test_messages_above_2_gibibytes(self):
        if free_gigabytes() < 10:
            self.skipTest("needs 10 GB of memory")
        program = build(LARGE_MESSAGES, str(self.work / "program"), "-O1", *MPI_OPTIONS)
        self.assertEqual(run(program, ranks=2), (0, ""))

    def test_cells_that_touch_only_at_an_edge_or_a_corner(self):
        corners = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
        corners += [(x, y, 1) for x, y, _ in corners]
        for height in (0, 1):
            nodes = {}
            cells = [[nodes.setdefault((a + x, b + y, c + z), len(nodes) + 1)
                      for x, y, z in corners]
                     for a, b, c in [(0, 0, 0), (1, 1, height), (2, 1, height)]]
            (self.work / "cubes.msh").write_text(
                f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(nodes)}\n"
                + "".join(f"{i} {x} {y} {z}\n" for (x, y, z), i in nodes.items())
                + "$EndNodes\n$Elements\n3\n"
                + "".join(f"{i + 1} 5 0 {' '.join(map(str, cell))}\n"
                          for i, cell in enumerate(cells)) + "$EndElements\n")
            for levels, form in ((0, "sipg"), (3, "sipg"), (2, "continuous")):
                result = self.solve(None, "Dimension=3", f"Mesh/File={self.work / 'cubes.msh'}",
                                    "Equation/Exact solution=x*y + z", "Mesh/Refine where=x > 1.1",
                                    f"Mesh/Local refinements={levels}",
                                    f"Discretization/Form={form}", ranks=3)
                self.assertLess(result["errors"]["L2"], 1e-8)

    def test_failures_of_factorizations_are_named(self):
        singular = ["Mesh/Subdivisions=40", "Equation/Diffusion=x > 0.5", "Equation/Source=1",
                    "Boundary all/Value=0"]
        for preconditioner, cause in (("ilu", "zero pivot"), ("direct", "singular")):
            output = self.launch(None, *singular, f"Solver/Preconditioner={preconditioner}",
                                 status=1)
            self.assertIn(cause, output)
            for noise in ("nan", "INFO", "Amesos", "IFPACK"):
                self.assertNotIn(noise, output)
