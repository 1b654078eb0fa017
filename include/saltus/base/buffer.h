#pragma once

#include <cstddef>
#include <cstring>
#include <new>
#include <utility>
#include <vector>

namespace saltus {

/// Memory aligned for any vector instruction, to be released by free_aligned(). Large blocks ask
/// for huge pages. Throws std::bad_alloc.
void *allocate_aligned(std::size_t bytes);
void free_aligned(void *memory);

/// Has malloc keep freed memory instead of returning it to the system, since the page faults of
/// fresh memory cost more than most uses of it. Does nothing without glibc.
void keep_freed_memory();

/// The allocator of Buffer. It leaves numbers uninitialized, which saves a pass over every large
/// array.
template <typename T>
struct BufferAllocator {
  using value_type = T;

  BufferAllocator() = default;
  template <typename U>
  BufferAllocator(const BufferAllocator<U> & /*other*/) {}

  T *allocate(std::size_t n) { return static_cast<T *>(allocate_aligned(n * sizeof(T))); }
  void deallocate(T *memory, std::size_t /*n*/) { free_aligned(memory); }

  template <typename U>
  void construct(U *place) {
    ::new (static_cast<void *>(place)) U;
  }
  template <typename U, typename Value>
  void construct(U *place, Value &&value) {
    ::new (static_cast<void *>(place)) U(std::forward<Value>(value));
  }

  bool operator==(const BufferAllocator &) const = default;
};

/// An aligned array whose resize() does not zero.
template <typename T>
using Buffer = std::vector<T, BufferAllocator<T>>;

/// Sets every byte to zero, which suits entries that consist of numbers alone.
template <typename T>
void fill_with_zeros(Buffer<T> &buffer) {
  // memset must not get the null pointer of an empty array.
  if (!buffer.empty())
    std::memset(static_cast<void *>(buffer.data()), 0, buffer.size() * sizeof(T));
}

} // namespace saltus
