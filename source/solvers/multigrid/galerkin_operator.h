#pragma once

#include "degree_transfer.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/face_terms/face_term_set.h>
#include <saltus/solvers/krylov.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace saltus {

/// A linearization, and the squares among a form's own face terms, on the discontinuous space or a
/// continuous subspace of it.
template <typename Number>
class GalerkinOperator final : public LevelOperator<Number> {
public:
  GalerkinOperator(const Linearization<Number> &linearization, const Unknowns &unknowns,
                   std::shared_ptr<const FaceTermOperator<Number>> terms = nullptr)
      : space_(linearization.problem().space()), classical_(linearization, unknowns),
        terms_(std::move(terms)) {
    if (terms_ && unknowns.is_continuous())
      embedding_.emplace(space_, space_.unknowns(), unknowns);
  }

  const MatrixFree<Number> &classical() const { return classical_; }
  std::size_t size() const override { return classical_.unknowns().size(); }

  void apply(const Number *x, const ProductConsumer<Number> &consume) const override {
    if (!terms_)
      return classical_.apply(x, consume);
    product_.resize(size());
    classical_.apply(product_.data(), x);
    add_terms(x, product_.data());
    consume(0, size(), product_.data());
  }

  /// In a continuous space, the share of the face terms is a stand-in of the right size.
  Buffer<Number> diagonal() const {
    Buffer<Number> result = classical_.diagonal();
    if (terms_ && !embedding_)
      terms_->add_diagonal(result.data());
    else if (terms_)
      add_probed_diagonal(result);
    return result;
  }

private:
  /// result += the squares among the face terms, times x.
  void add_terms(const Number *x, Number *result) const {
    if (!embedding_)
      return terms_->add_squares(VectorReader<Number>(space_.unknowns(), x), result);
    by_cell_.assign(space_.size(), Number{0});
    image_.assign(space_.size(), Number{0});
    embedding_->prolong_add(by_cell_.data(), x, nullptr);
    terms_->add_squares(VectorReader<Number>(space_.unknowns(), by_cell_.data()), image_.data());
    // No continuous space has more unknowns.
    by_cell_.resize(std::max(size(), by_cell_.size()));
    embedding_->restrict_to(by_cell_.data(), image_.data());
    std::transform(result, result + size(), by_cell_.begin(), result, std::plus());
  }

  /// Adds the norm of each row of the face terms, estimated as the root mean square of their
  /// products with vectors of random signs.
  void add_probed_diagonal(Buffer<Number> &diagonal) const {
    // Each costs a product, and only the order of magnitude matters.
    constexpr int probes = 8;
    Buffer<Number> signs(size()), image, squares(size(), Number{0});
    const std::uint64_t offset = probes * parallel::sum_before(size());
    for (std::size_t probe = 0; probe < probes; ++probe) {
      for (std::size_t i = 0; i < size(); ++i)
        signs[i] = diagonal[i] == 0 ? 0 : pseudo_random(offset + probes * i + probe) < 0 ? -1 : 1;
      image.assign(size(), Number{0});
      add_terms(signs.data(), image.data());
      for (std::size_t i = 0; i < size(); ++i)
        squares[i] += diagonal[i] == 0 ? 0 : (image[i] / diagonal[i]) * (image[i] / diagonal[i]);
    }
    for (std::size_t i = 0; i < size(); ++i)
      diagonal[i] *= 1 + std::sqrt(squares[i] / probes);
  }

  const Space &space_;
  MatrixFree<Number> classical_;
  std::shared_ptr<const FaceTermOperator<Number>> terms_;
  /// The embedding of a continuous level into the discontinuous space, where the terms act.
  std::optional<DegreeTransfer<Number>> embedding_;
  mutable Buffer<Number> product_, by_cell_, image_;
};

} // namespace saltus
