#pragma once

#include <saltus/base/vector.h>
#include <saltus/expression/expression.h>
#include <saltus/space/space.h>

#include <optional>

namespace saltus {

/// The functions that the fields stand for in each other's laws. One that was never set is zero.
class FieldValues {
public:
  explicit FieldValues(std::shared_ptr<const Space> space) : space_(std::move(space)) {}
  FieldValues(const FieldValues &) = delete;
  FieldValues &operator=(const FieldValues &) = delete;

  /// Keeps a copy, with its ghosts. Collective.
  void set(int field, const Vector &function) {
    functions_[field] = function;
    readers_[field].emplace(space_->unknowns(), functions_[field].data());
  }

  const Vector &function(int field) const { return functions_[field]; }
  const std::optional<VectorReader<double>> &reader(int field) const { return readers_[field]; }

private:
  std::shared_ptr<const Space> space_;
  std::array<Vector, max_fields> functions_;
  std::array<std::optional<VectorReader<double>>, max_fields> readers_;
};

} // namespace saltus
