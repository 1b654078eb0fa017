#pragma once

#include <filesystem>

namespace saltus::detail {

/// Inspects a shared library without loading it. Returns whether it registers plugins; throws
/// InputError if it is no whole library, or one built for another Saltus.
bool holds_plugins(const std::filesystem::path &library);

} // namespace saltus::detail
