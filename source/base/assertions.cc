#include <saltus/base/assertions.h>

#include <cstdio>
#include <cstdlib>

namespace saltus::assertions {

void fail(const char *file, int line, const char *condition) {
  std::fprintf(stderr, "%s:%d: a mistake in the code: expected %s\n", file, line, condition);
  std::abort();
}

void fail(const char *file, int line, const char *condition, long long left, long long right) {
  std::fprintf(stderr, "%s:%d: a mistake in the code: expected %s, but they are %lld and %lld\n",
               file, line, condition, left, right);
  std::abort();
}

} // namespace saltus::assertions
