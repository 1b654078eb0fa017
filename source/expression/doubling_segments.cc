#include "doubling_segments.h"

#include <saltus/base/assertions.h>

namespace saltus::formula {

DoublingSegments::DoublingSegments(double origin, const Interval &values)
    : origin_(origin), length_(values.width() > 0       ? values.width()
                               : values.magnitude() > 0 ? values.magnitude()
                                                        : 1) {}

double DoublingSegments::start(int segment) const {
  return origin_ + (segment < 0 ? -1 : 1) * length_ * (std::exp2(std::abs(segment)) - 1);
}

int DoublingSegments::find(double u) const {
  SALTUS_ASSERT(covers(u));
  int segment = 0;
  while (u < start(segment))
    --segment;
  while (u >= start(segment + 1))
    ++segment;
  return segment;
}

} // namespace saltus::formula
