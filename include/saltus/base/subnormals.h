#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace saltus {

/// While an object of this class exists, subnormal numbers count as zero (on x86; elsewhere it does
/// nothing). The far tails of a solution underflow in single precision, and subnormal arithmetic is
/// slow.
class FlushSubnormals {
#ifdef __SSE2__
public:
  FlushSubnormals() { _mm_setcsr(saved_ | flush_inputs_and_results); }
  FlushSubnormals(const FlushSubnormals &) = delete;
  FlushSubnormals &operator=(const FlushSubnormals &) = delete;
  ~FlushSubnormals() { _mm_setcsr(saved_); }

private:
  /// The flush-to-zero and denormals-are-zero bits of the MXCSR register.
  static constexpr unsigned flush_inputs_and_results = 0x8040;
  unsigned saved_ = _mm_getcsr();
#endif
};

} // namespace saltus
