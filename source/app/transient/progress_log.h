#pragma once

#include "transient_state.h"

#include <saltus/base/timer.h>

namespace saltus {

/// Logs a line for each tenth of a run in time, and after each step that ends ten seconds or more
/// after the last line.
class ProgressLog {
public:
  ProgressLog(double start, double end) : start_(start), end_(end) {}

  /// To be called after each step.
  void note(const TransientState &run);

private:
  double start_, end_;
  /// The tenths that were done at the last line; negative before the first.
  double tenths_ = -1;
  Stopwatch elapsed_, since_line_;
};

} // namespace saltus
