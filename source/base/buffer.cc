#include <saltus/base/buffer.h>

#include <cstdint>
#include <cstdlib>
#include <malloc.h>
#include <sys/mman.h>

namespace saltus {
namespace {

/// Advises transparent huge pages (2 MiB) from the first such boundary in the block on, if the
/// block is sure to hold a whole one.
void ask_for_huge_pages([[maybe_unused]] void *memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{1} << 21U;
  const std::size_t misalignment = reinterpret_cast<std::uintptr_t>(memory) % huge_page;
  if (bytes >= 2 * huge_page)
    madvise(static_cast<char *>(memory) + huge_page - misalignment,
            bytes - huge_page + misalignment, MADV_HUGEPAGE);
#endif
}

} // namespace

void *allocate_aligned(std::size_t bytes) {
  constexpr std::size_t cache_line = 64;
  void *memory = nullptr;
  if (posix_memalign(&memory, cache_line, bytes) != 0)
    throw std::bad_alloc();
  ask_for_huge_pages(memory, bytes);
  return memory;
}

void keep_freed_memory() {
#ifdef __GLIBC__
  // Take all blocks from the heap, and never shrink it.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  // The start of the heap gets huge pages for small blocks too. Untouched, it costs nothing.
  constexpr std::size_t bytes = std::size_t{128} << 20U;
  // The pointer is volatile so that the compiler keeps the pair of malloc and free.
  if (void *volatile start = std::malloc(bytes)) {
    ask_for_huge_pages(start, bytes);
    std::free(start);
  }
#endif
}

void free_aligned(void *memory) { std::free(memory); }

} // namespace saltus
