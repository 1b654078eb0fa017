#pragma once

#include <cstdint>
#include <filesystem>

namespace saltus {

/// The most physical memory that this rank has held.
std::uint64_t peak_memory_bytes();

/// What this rank may still allocate: its share of node_memory_bytes(), within the limits of
/// `ulimit -v` and `ulimit -d`. Collective.
std::uint64_t available_memory_bytes();

/// The memory that is free or reclaimable on this node, within the limits of this process's
/// control groups (v1 or v2). `root` holds `proc` and `sys`.
std::uint64_t node_memory_bytes(const std::filesystem::path &root = "/");

/// Gives the system the pages of all freed blocks, which keep_freed_memory() holds on to. Later
/// blocks then do not raise the peak, even if they fit none of the gaps.
void return_freed_memory();

} // namespace saltus
