#pragma once

#include <saltus/config.h>

/// Checks of sizes, indices and preconditions, which run in the debug and sanitizer builds. They
/// find mistakes in the code; mistakes in the input get an InputError in every build. They stand in
/// for deal.II's Assert, so that a plugin needs none of deal.II's headers.
namespace saltus::assertions {

/// Both overloads print the file, the line and what was expected, and abort.
[[noreturn]] void fail(const char *file, int line, const char *condition);
[[noreturn]] void fail(const char *file, int line, const char *condition, long long left,
                       long long right);

template <typename Index, typename Size>
constexpr void check_index(const char *file, int line, const char *text, Index index, Size size) {
  const auto left = static_cast<long long>(index), right = static_cast<long long>(size);
  if (left < 0 || left >= right)
    fail(file, line, text, left, right);
}

template <typename Size, typename Expected>
constexpr void check_size(const char *file, int line, const char *text, Size size,
                          Expected expected) {
  const auto left = static_cast<long long>(size), right = static_cast<long long>(expected);
  if (left != right)
    fail(file, line, text, left, right);
}

} // namespace saltus::assertions

/// In other builds the arguments are compiled, but not evaluated.
#define SALTUS_ASSERT(...)                                                                         \
  (SALTUS_ASSERTIONS && !(__VA_ARGS__)                                                             \
       ? ::saltus::assertions::fail(__FILE__, __LINE__, #__VA_ARGS__)                              \
       : void())

/// 0 <= index < size
#define SALTUS_ASSERT_INDEX(index, size)                                                           \
  (SALTUS_ASSERTIONS ? ::saltus::assertions::check_index(__FILE__, __LINE__,                       \
                                                         "0 <= " #index " < " #size, index, size)  \
                     : void())

/// size == expected
#define SALTUS_ASSERT_SIZE(size, expected)                                                         \
  (SALTUS_ASSERTIONS ? ::saltus::assertions::check_size(__FILE__, __LINE__,                        \
                                                        #size " == " #expected, size, expected)    \
                     : void())
