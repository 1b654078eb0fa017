"""A build without Gmsh, ARPACK and MUMPS."""
# ctest: slow

import json
import os
import shlex
import subprocess
from pathlib import Path

from harness import PRM, SOURCE, ProgramTest
from small_programs import BUILD, CACHE, run


class WithoutOptionalLibraries(ProgramTest):
    def test_each_is_missed_by_name_and_the_rest_works(self):
        """Configures without them, and puts the few files that differ before the core library."""
        folder = self.work / "build"
        configured = subprocess.run(
            [CACHE["CMAKE_COMMAND"], "-S", SOURCE, "-B", folder, "-DSALTUS_TESTS=OFF",
             "-DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON",
             *(f"-D{name}={CACHE[name]}" for name in ("deal.II_DIR", "CMAKE_BUILD_TYPE",
                                                      "SALTUS_ARCH", "CMAKE_CXX_COMPILER")),
             *(f"-DSALTUS_WITH_{name}=OFF" for name in ("GMSH", "ARPACK", "MUMPS"))],
            check=True, capture_output=True, text=True)
        self.assertEqual(configured.stdout.count("Without "), 3)
        objects = []
        for entry in json.loads((folder / "compile_commands.json").read_text()):
            if "<optional_libraries.h>" in Path(entry["file"]).read_text():
                words = shlex.split(entry["command"])
                subprocess.run([*words, "-O0"], cwd=entry["directory"], check=True)
                objects.append(Path(entry["directory"]) / words[words.index("-o") + 1])
        symbols = subprocess.check_output(["nm", "--undefined-only", *objects], text=True)
        for name in ("N4gmsh", "dsaupd"):
            self.assertNotIn(name, symbols)
        # LD_PRELOAD cannot take the space in the name of the working folder.
        library = BUILD / "tests" / "without_optional_libraries.so"
        subprocess.run([CACHE["CMAKE_CXX_COMPILER"], "-shared", *objects, "-o", library],
                       check=True)

        def launch(file, *settings, **options):
            # AddressSanitizer, if built in, would insist on being the first library.
            sanitizer = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
            return run(*self.command(file, settings, **options), LD_PRELOAD=str(library),
                       ASAN_OPTIONS=sanitizer)

        problem = ["Dimension=3", "Equation/Exact solution=x*y",
                   "Equation/Convective flux=1e3*u,0,0"]
        self.assertEqual(launch(None, *problem, "Mesh/Subdivisions=4")[0], 0)
        self.assertLess(self.summary()["errors"]["L2"], 1e-9)
        self.assertIn("lacks MUMPS", launch(None, *problem, "Mesh/Subdivisions=12",
                                            "Solver/Preconditioner=direct", command="check")[1])
        self.assertNotIn("direct (", launch(None, *problem, "Mesh/Subdivisions=12",
                                            command="check")[1])
        self.assertEqual(launch(None, f"Mesh/File={PRM / 'meshes' / 'square.msh'}")[0], 0)
        for (status, output), name in ((launch(PRM / "insulated-pipe.prm"), "Gmsh's library"),
                                       (launch(None, "Analysis/Quantities=condition",
                                               "Boundary all/Value=0", command="analyze"),
                                        "ARPACK")):
            self.assertEqual(status, 2, output)
            self.assertIn(name, output)
