#include <saltus/base/assertions.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/kernels/linearization.h>

#include <algorithm>
#include <span>
#include <utility>

namespace saltus {
namespace {

bool is_symmetric(const Formulas &formulas) {
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < i; ++j)
      if (!formulas[output::diffusion + 3 * i + j].same_as(formulas[output::diffusion + 3 * j + i]))
        return false;
  return true;
}

/// Whether two packs agree, up to the rounding in the sizes of equal cells.
template <typename Number>
bool agree(const Pack<Number> &a, const Pack<Number> &b) {
  constexpr Number rounding = 1e-13;
  const Pack<Number> excess = abs(a - b) - rounding * abs(a);
  return is_zero(max(excess, Pack<Number>(Number{0})));
}

} // namespace

/// Makes the blocks in two passes: plan() finds their layout and size, and fill() their numbers.
template <typename Number>
class Linearization<Number>::Builder {
public:
  Builder(Linearization &target, const State &state, Purpose purpose, double shift,
          bool centre_values)
      : target_(target), problem_(target.problem_), form_(problem_.weak_form()), purpose_(purpose),
        shift_(shift), centre_values_(centre_values), dimension_(problem_.space().dimension()),
        values_(problem_, state) {}

  CellBlock plan(const CellBatch &batch, CellPart part) {
    const Formulas &formulas = form_.derivative(batch.material, part, purpose_);
    if (&formulas != last_formulas_) {
      last_formulas_ = &formulas;
      layout_ = {.values = shift_ != 0 || !formulas[output::reaction].is_zero(),
                 .gradients = !formulas.all_zero(output::diffusion,
                                                 output::cell_derivatives - output::diffusion),
                 .lower = !is_symmetric(formulas),
                 .mixed = !formulas.all_zero(output::transport, 6)};
      const unsigned triangle = dimension_ * (dimension_ - 1) / 2;
      layout_.stride = (layout_.values ? 1 : 0) + (layout_.gradients ? triangle + dimension_ : 0) +
                       (layout_.lower ? triangle : 0) + (layout_.mixed ? 2 * dimension_ : 0);
    }
    const QuadratureRule &rule =
        purpose_ == Purpose::mass ? problem_.accurate_rule(batch) : problem_.rule(batch, part);
    return {allocate(rule, batch.map == nullptr && (centre_values_ || formulas.is_uniform()), 0),
            &batch};
  }

  FaceBlock plan(const FaceBatch &batch) {
    const Formulas &formulas = form_.derivative(values_.kind(batch), purpose_);
    if (&formulas != last_formulas_) {
      last_formulas_ = &formulas;
      const bool symmetry_terms = formulas.size() > output::symmetry_derivatives;
      const bool side_terms = symmetry_terms || !formulas.all_zero(output::side_term_derivatives,
                                                                   output::trace_derivatives);
      layout_ = {.values = !formulas.all_zero(),
                 .gradients = side_terms || !formulas.all_zero(output::conormals, 6),
                 .mixed = !formulas.all_zero(output::conormal_derivatives, 6),
                 .side_terms = side_terms,
                 .symmetry_terms = symmetry_terms,
                 .has_common_value = !formulas[output::by_common_value].is_zero()};
      const unsigned vectors = (layout_.gradients ? 1 : 0) + (layout_.mixed ? 1 : 0);
      layout_.stride = layout_.values ? batch.side_count() * (1 + vectors * dimension_) : 0;
      layout_.stride += side_terms ? (symmetry_terms ? 1 + dimension_ : 1) * batch.side_count() *
                                         batch.side_count() * (1 + dimension_)
                                   : 0;
    }
    return {allocate(problem_.rule(batch),
                     batch.is_affine() &&
                         ((centre_values_ && problem_.has_jump(batch)) || formulas.is_uniform()),
                     face_header_size),
            &batch};
  }

  std::size_t size() const { return size_; }
  std::size_t filled() const { return filled_; }

  template <int dim>
  void fill(CellBlock &block, CellPart part) {
    values_.run(form_.derivative(block.batch->material, part, purpose_), *block.batch,
                sampling_rule(block));
    const Geometry &geometry = values_.geometry();
    std::array<const Pack<> *, output::cell_derivatives> outputs{};
    for (std::size_t i = 0; i < outputs.size(); ++i)
      outputs[i] = values_[i];
    next_ = &target_.data_[filled_];
    const double shift = part == CellPart::main ? shift_ : 0;
    for (unsigned q = 0; q < geometry.size(); ++q) {
      const Pack<> weight = geometry.weight(q);
      if (block.values)
        put(weight * (outputs[output::reaction][q] + shift));
      if (!block.gradients)
        continue;
      // The columns of J^-1 A, and then the entries of J^-1 A J^-T.
      std::array<std::array<Pack<>, dim>, dim> half;
      for (int j = 0; j < dim; ++j)
        half[j] = pulled_back<dim>(
            geometry, q, weight, [&](int i) { return outputs[output::diffusion + 3 * i + j][q]; });
      std::array<std::array<Pack<>, dim>, dim> full;
      for (int a = 0; a < dim; ++a)
        full[a] = pulled_back<dim>(geometry, q, 1.0, [&](int j) { return half[j][a]; });
      for (int a = 0; a < dim; ++a)
        for (int b = a; b < dim; ++b)
          put(full[a][b]);
      for (int a = 0; block.lower && a < dim; ++a)
        for (int b = a + 1; b < dim; ++b)
          put(full[b][a]);
      for (int first = output::transport; block.mixed && first <= output::advection; first += 3)
        put_vector<dim>(geometry, q, weight, &outputs[first]);
    }
    finish(block);
  }

  template <int dim>
  void fill(FaceBlock &block) {
    const FaceBatch &batch = *block.batch;
    values_.run(form_.derivative(values_.kind(batch), purpose_), batch, sampling_rule(block));
    std::array<const Pack<> *, output::face_derivatives> outputs;
    for (std::size_t i = 0;
         i < (block.symmetry_terms ? outputs.size() : std::size_t{output::symmetry_derivatives});
         ++i)
      outputs[i] = values_[i];
    next_ = &target_.data_[filled_];
    const bool surrogate = purpose_ == Purpose::surrogate;
    put(surrogate ? 1.0 : face_factor(problem_, batch, &FaceFactors::consistency));
    put(surrogate ? 1.0 : face_factor(problem_, batch, &FaceFactors::symmetry));
    for (unsigned q = 0; q < values_.size(); ++q) {
      const Pack<> weight = values_.geometry().weight(q);
      for (int side = 0; side < batch.side_count(); ++side)
        put(weight * outputs[output::by_jump + side][q]);
      for (int side = 0; block.gradients && side < batch.side_count(); ++side)
        put_vector<dim>(values_.geometry(side), q, weight, &outputs[output::conormals + 3 * side]);
      for (int side = 0; block.mixed && side < batch.side_count(); ++side)
        put_vector<dim>(values_.geometry(side), q, weight,
                        &outputs[output::conormal_derivatives + 3 * side]);
      for (int a = 0; block.symmetry_terms && a < dim; ++a)
        put_symmetry_derivatives<dim>(a, batch.side_count(), q, outputs.data());
      for (int test = 0; block.side_terms && test < batch.side_count(); ++test)
        for (int trial = 0; trial < batch.side_count(); ++trial) {
          const auto *derivatives = &outputs[output::side_term_derivative(test, trial)];
          put(weight * derivatives[0][q]);
          put_vector<dim>(values_.geometry(trial), q, weight, derivatives + 1);
        }
    }
    finish(block);
  }

private:
  /// A block with the current layout, for which room is reserved.
  Block allocate(const QuadratureRule &rule, bool uniform, unsigned header) {
    uniform = uniform && problem_.space().radial_power() == 0;
    Block block = layout_;
    block.rule = block.stride > 0 ? &rule : nullptr;
    block.uniform = uniform;
    size_ += header + std::size_t{block.stride} * (uniform ? 1 : rule.size());
    return block;
  }

  /// Gives the block what was put last, or the same coefficients of a recent block: on a regular
  /// mesh there are only a few.
  void finish(Block &block) {
    const Pack<Number> *data = target_.data_.data();
    const std::span<const Pack<Number>> written(data + filled_, next_);
    SALTUS_ASSERT(filled_ + written.size() <= size_);
    const auto is_same = [&](std::span<const Pack<Number>> other) {
      return std::ranges::equal(written, other, agree<Number>);
    };
    const auto same = block.uniform ? std::ranges::find_if(recent_, is_same) : recent_.end();
    if (same != recent_.end()) {
      block.start = same->data() - data;
      return;
    }
    block.start = std::exchange(filled_, filled_ + written.size());
    recent_[distinct_++ % recent_.size()] = written;
  }

  static const QuadratureRule &sampling_rule(const Block &block) {
    return block.uniform ? QuadratureRule::centre(block.rule->shape) : *block.rule;
  }

  /// factor J^-1 times a vector: its components along the reference axes.
  template <int dim, typename Component>
  static std::array<Pack<>, dim> pulled_back(const Geometry &geometry, unsigned q,
                                             const Pack<> &factor, const Component &component) {
    const Pack<> *inverse = &geometry.inverse(0, 0, q);
    std::array<Pack<>, dim> result;
#pragma GCC unroll 3
    for (int a = 0; a < dim; ++a) {
      Pack<> sum = 0.0;
#pragma GCC unroll 3
      for (int d = 0; d < dim; ++d)
        sum += inverse[a * dim + d] * component(d);
      result[a] = factor * sum;
    }
    return result;
  }

  template <int dim>
  void put_vector(const Geometry &geometry, unsigned q, const Pack<> &weight,
                  const Pack<> *const *components) {
    for (const Pack<> &entry :
         pulled_back<dim>(geometry, q, weight, [&](int d) { return components[d][q]; }))
      put(entry);
  }

  /// Puts the derivatives of the symmetry terms' components along the reference axis `a`.
  template <int dim>
  void put_symmetry_derivatives(int a, int sides, unsigned q, const Pack<> *const *outputs) {
    const Pack<> weight = values_.geometry().weight(q);
    for (int test = 0; test < sides; ++test)
      for (int trial = 0; trial < sides; ++trial) {
        const auto by_variable = [&](int variable) {
          Pack<> sum = 0.0;
          for (int d = 0; d < dim; ++d)
            sum += values_.geometry(test).inverse(a, d, q) *
                   outputs[output::symmetry_derivative(d, test, trial, variable)][q];
          return sum;
        };
        put(weight * by_variable(0));
        for (const Pack<> &entry : pulled_back<dim>(values_.geometry(trial), q, weight,
                                                    [&](int d) { return by_variable(1 + d); }))
          put(entry);
      }
  }

  void put(const Pack<> &value) { *next_++ = converted<Number>(value); }

  Linearization &target_;
  const DiscreteProblem &problem_;
  const WeakForm &form_;
  Purpose purpose_;
  double shift_;
  bool centre_values_;
  int dimension_;
  Evaluator values_;
  /// Batches with the same formulas have the same layout.
  const Formulas *last_formulas_ = nullptr;
  Block layout_;
  /// The most packs that the blocks may need, and those in use.
  std::size_t size_ = 0, filled_ = 0;
  /// How many distinct blocks finish() compares with. Each costs time where all differ.
  static constexpr std::size_t recent_count = 8;
  std::array<std::span<const Pack<Number>>, recent_count> recent_{};
  std::size_t distinct_ = 0;
  Pack<Number> *next_ = nullptr;
};

template <typename Number>
Linearization<Number>::Linearization(const DiscreteProblem &problem, const State &state,
                                     Purpose purpose, double shift, Simplifications simplifications)
    : problem_(problem) {
  const Space &space = problem.space();
  Builder builder(*this, state, purpose, shift, simplifications.centre_values);
  for (const CellPart part : problem.weak_form().cell_parts())
    for (const CellBatch &batch : space.cell_batches())
      cells_.push_back(builder.plan(batch, part));
  for (const FaceBatch &batch : space.face_batches()) {
    const bool has_jump = problem.has_jump(batch);
    if (has_jump && (problem.is_continuous() || simplifications.without_jump_faces))
      continue;
    if (const FaceBlock block = builder.plan(batch); block.rule != nullptr)
      (has_jump ? jump_faces_ : flux_faces_).push_back(block);
  }
  data_.resize(builder.size() + 1);
  with_dimension(space.dimension(), [&](auto dim) {
    for (std::size_t i = 0; i < cells_.size(); ++i)
      if (cells_[i].rule != nullptr)
        builder.template fill<dim()>(cells_[i], i < space.cell_batches().size() ? CellPart::main
                                                                                : CellPart::lumped);
    for (auto *faces : {&jump_faces_, &flux_faces_})
      for (FaceBlock &block : *faces)
        builder.template fill<dim()>(block);
  });
  // Sharing may have left much of the room unused.
  if (2 * builder.filled() < builder.size()) {
    data_.resize(builder.filled() + 1);
    data_.shrink_to_fit();
  }
}

template class Linearization<float>;
template class Linearization<double>;

} // namespace saltus
