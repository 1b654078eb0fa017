#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace saltus {

/// Joins what a stream can print into one string.
template <typename... Parts>
std::string concat(const Parts &...parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

/// The user's input is wrong: exit status 2. The message says where, and how to correct it.
class InputError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// The run failed: exit status 1.
class RunError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// An iteration failed, on all ranks alike. A smaller time step may succeed.
class SolverFailure : public RunError {
public:
  using RunError::RunError;
};

} // namespace saltus
