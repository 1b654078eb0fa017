#pragma once

#include "level.h"

#include <saltus/base/parallel.h>

#include <algorithm>
#include <functional>

namespace saltus {

/// The transfer between a space and a continuous subspace of it on the same mesh. P interpolates
/// cell by cell.
template <typename Number>
class DegreeTransfer final : public Transfer<Number> {
public:
  DegreeTransfer(const Space &space, const Unknowns &fine, const Unknowns &coarse)
      : space_(space), fine_(fine), coarse_(coarse),
        same_nodes_(!fine.is_continuous() &&
                    !parallel::any(coarse.indices().size() != fine.size())) {
    if (!fine.is_continuous())
      return;
    shares_ = sharing_counts<Number>(fine);
    for (Number &share : shares_)
      share = 1 / share;
    for (const std::uint32_t index : fine.fixed())
      shares_[index] = 0;
  }

  std::size_t coarse_size() const override { return coarse_.size(); }

  void prolong_add(Number *fine, const Number *coarse, Number *scratch) const override {
    if (same_nodes_)
      return add_expanded(coarse_, coarse, fine);
    if (fine_.is_continuous())
      std::fill_n(scratch, fine_.size(), Number{0});
    const VectorReader<Number> reader(coarse_, coarse);
    VectorWriter<Number> writer(fine_, fine_.is_continuous() ? scratch : fine);
    for (const CellBatch &batch : space_.cell_batches()) {
      const Tabulation<Number> &interpolation = interpolation_for(batch);
      reader.gather(batch, coarse_values_.data());
      interpolation.evaluate(coarse_values_.data(), fine_values_.data(), false);
      writer.add(batch, fine_values_.data());
    }
    writer.drop_hanging();
    writer.finish();
    for (std::size_t i = 0; i < shares_.size(); ++i)
      fine[i] += shares_[i] * scratch[i];
  }

  void restrict_to(Number *coarse, Number *fine) const override {
    if (same_nodes_)
      return sum_shared(coarse_, fine, coarse);
    for (std::size_t i = 0; i < shares_.size(); ++i)
      fine[i] *= shares_[i];
    std::fill_n(coarse, coarse_.size(), Number{0});
    VectorReader<Number> reader(fine_, fine);
    reader.zero_hanging();
    VectorWriter<Number> writer(coarse_, coarse);
    for (const CellBatch &batch : space_.cell_batches()) {
      const Tabulation<Number> &interpolation = interpolation_for(batch);
      reader.gather(batch, fine_values_.data());
      interpolation.integrate(fine_values_.data(), coarse_values_.data(), false);
      writer.add(batch, coarse_values_.data());
    }
    writer.finish();
  }

private:
  /// The coarse basis at the fine nodes. Also sizes the scratch for this batch.
  const Tabulation<Number> &interpolation_for(const CellBatch &batch) const {
    const Element &fine = fine_.element(batch[0]);
    fine_values_.resize(fine.size());
    coarse_values_.resize(fine.size());
    return Tabulation<Number>::get(coarse_.element(batch[0]), fine.nodes());
  }

  const Space &space_;
  const Unknowns &fine_;
  const Unknowns &coarse_;
  /// Whether the fine space is discontinuous and of the same degree, so that P only copies values.
  bool same_nodes_;
  /// For a continuous fine space, each cell's share of a node; zero at fixed ones.
  Buffer<Number> shares_;
  mutable Packs<Number> fine_values_, coarse_values_;
};

/// The transfer to another operator on the same space.
template <typename Number>
class IdentityTransfer final : public Transfer<Number> {
public:
  explicit IdentityTransfer(std::size_t size) : size_(size) {}

  std::size_t coarse_size() const override { return size_; }
  void restrict_to(Number *coarse, Number *fine) const override {
    std::copy_n(fine, size_, coarse);
  }
  void prolong_add(Number *fine, const Number *coarse, Number * /*scratch*/) const override {
    std::transform(fine, fine + size_, coarse, fine, std::plus());
  }

private:
  std::size_t size_;
};

} // namespace saltus
