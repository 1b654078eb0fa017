#pragma once

#include <functional>
#include <string>
#include <vector>

namespace saltus::detail {

/// Calls `load`, and credits `library` with the plugins that register meanwhile. Returns a message
/// for each one that was refused.
std::vector<std::string> record_registrations(const std::string &library,
                                              const std::function<void()> &load);

} // namespace saltus::detail
