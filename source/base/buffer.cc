#include <saltus/base/buffer.h>

#include <cstdlib>
#include <sys/mman.h>

namespace saltus {

void *allocate_aligned(std::size_t bytes) {
  constexpr std::size_t cache_line = 64;
  constexpr std::size_t huge_page = std::size_t{1} << 21;
  const bool large = bytes >= 2 * huge_page;
  void *memory = nullptr;
  if (posix_memalign(&memory, large ? huge_page : cache_line, bytes) != 0)
    throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  if (large)
    madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void free_aligned(void *memory) { std::free(memory); }

} // namespace saltus
