// This file alone is compiled for the oldest processors, so that it can turn one away politely.

#include <saltus/app/program.h>

#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>

#ifdef __x86_64__
namespace {

// Uses system calls only: the C and C++ libraries are not initialized yet.
[[noreturn, maybe_unused]] void refuse_processor(const char *instructions) {
  const auto part = [](const char *text) {
    return iovec{const_cast<char *>(text), std::strlen(text)};
  };
  const std::array message{
      part("saltus: this build uses "), part(instructions),
      part(" instructions, which this processor lacks.\n"
           "Configure and build Saltus on this machine, or for an older processor, as with\n"
           "cmake -DSALTUS_ARCH=x86-64.\n")};
  [[maybe_unused]] const auto written = writev(STDERR_FILENO, message.data(), message.size());
  _exit(1);
}

void check_processor() {
  __builtin_cpu_init();
#define SALTUS_REQUIRE(instructions)                                                               \
  if (!__builtin_cpu_supports(instructions))                                                       \
    refuse_processor(instructions);
#include <required_instructions.inc>
}

// Runs before the static initializers of every library, which may already use those instructions.
[[gnu::section(".preinit_array"), gnu::used]] void (*const before_libraries)() = check_processor;

} // namespace
#endif

namespace {

// Keeps a batch system's signal pending while the libraries start.
void hold_signals() {
  sigset_t set;
  sigemptyset(&set);
  for (const int number : {SIGUSR1, SIGUSR2, SIGTERM, SIGXCPU})
    sigaddset(&set, number);
  sigprocmask(SIG_BLOCK, &set, nullptr);
}

[[gnu::section(".preinit_array"), gnu::used]] void (*const first_of_all)() = hold_signals;

} // namespace

int main(int argc, char **argv) { return saltus::run_program(argc, argv); }
