#pragma once

namespace saltus {

/// The whole program. Returns its exit status.
int run_program(int argc, char **argv);

} // namespace saltus
