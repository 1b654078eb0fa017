#include <saltus/operators/kernels/cellwise_operator.h>

#include "simplex_tables.h"

#include <saltus/space/transpose.h>
#include <saltus/space/wide.h>

#include <cstring>

namespace saltus {
namespace {

/// With g the reference gradient, and on a face with the jump J and the flux  phi = conormal . g,
/// a cell's result is
///
///     reaction (u, v) + (diffusion g, grad v) + the sum over its faces of
///     (penalty J - consistency (phi + the neighbour's phi), v) - symmetry (J, conormal . grad v).
template <typename Number, int dim>
class Kernel final : public CellwiseOperator<Number> {
  using P = Pack<Number>;
  using FaceBlock = typename Linearization<Number>::FaceBlock;
  static constexpr Shape shape = dim == 2 ? Shape::triangle : Shape::tetrahedron;
  static constexpr unsigned width = register_lanes<Number>;
  static constexpr int faces = dim + 1;
  static constexpr std::uint32_t none = ~0U;

public:
  explicit Kernel(const Linearization<Number> &linearization)
      : linearization_(linearization), mesh_(linearization.problem().space().mesh()),
        tables_(shape, linearization.problem().space().max_degree()), n_(tables_.mass.rows),
        k_(tables_.gradient_mass.rows), m_(tables_.face_nodes[0].size()),
        f_(tables_.flux_nodes[0].size()), gradient_(tables_.gradient, {}, {}, 1, 1),
        divergence_(transposed(tables_.gradient), {}, {}, 1, 1),
        paired_gradient_(tables_.paired_gradient, {1, n_}, {1, dim * f_}, faces, 1),
        mass_(tables_.mass, {}, {}, 1, 1),
        gradient_mass_(tables_.gradient_mass, {1, k_}, {1, k_}, dim, 1),
        face_mass_(tables_.face_mass, {1, m_}, {1, m_}, faces, 1),
        flux_lift_(tables_.mixed_mass, {1, f_}, {1, m_}, faces, 1),
        jump_moments_(transposed(tables_.mixed_mass), {1, m_}, {1, f_}, faces, 1),
        batches_((mesh_.owned_count() + lanes - 1) / lanes), zeros_(n_, Number{0}),

        product_(std::size_t{lanes} * n_), own_(n_), others_(faces * n_),
        other_gradients_(faces * dim * f_), sum_(n_), g_(dim * k_), h_(dim * k_),
        jumps_(faces * m_), values_(faces * m_), phi_(faces * f_), moments_(faces * f_) {
    std::memset(static_cast<void *>(batches_.data()), 0, batches_.size() * sizeof(Batch));
    for (Batch &batch : batches_)
      for (Side &side : batch.sides)
        side.neighbours.fill(none);
    // Faces without a neighbour read zeros through this one.
    pairings_.push_back(tables_.pairing({}, {}));
    read_cells();
    for (const auto *blocks : {&linearization.jump_faces(), &linearization.flux_faces()})
      for (const FaceBlock &block : *blocks)
        for (int side = 0; covers(block) && side < block.batch->side_count(); ++side)
          read_side(block, side);
    for (const SimplexTables::Pairing &pairing : pairings_) {
      LaneOrder<Number> &order = orders_.emplace_back(0);
      for (unsigned k = 0; k < std::min(n_, width); ++k)
        order[k] = pairing.nodes[k];
    }
  }

  bool covers(const FaceBlock &block) const override {
    const FaceBatch &batch = *block.batch;
    return block.uniform && !block.mixed && !block.drifts && !block.has_level &&
           is_exact(*block.rule, 2 * batch.degree()) && !mesh_.faces()[batch.faces[0]].hanging;
  }

  void apply(const Reader<Number> &x, const ProductConsumer<Number> &consume) const override {
    for (std::size_t b = 0; b < batches_.size(); ++b) {
      prefetch_beside(x, b + 1);
      load(x, b);
      find_jumps(batches_[b]);
      integrate(batches_[b]);
      store(sum_, product_.data());
      consume(b * lanes * n_, count_of(b) * n_, product_.data());
    }
  }

  void diagonal(Number *result) const override {
    for (std::size_t b = 0; b < batches_.size(); ++b) {
      const Batch &batch = batches_[b];
      for (unsigned i = 0; i < n_; ++i) {
        sum_[i] = static_cast<Number>(tables_.mass(i, i)) * batch.reaction;
        for (std::size_t entry = 0; entry < batch.diffusion.size(); ++entry)
          sum_[i] +=
              static_cast<Number>(tables_.stiffness_diagonals(entry, i)) * batch.diffusion[entry];
      }
      for (int face = 0; face < faces; ++face)
        for (unsigned k = 0; k < m_; ++k) {
          const Side &side = batch.sides[face];
          P &entry = sum_[tables_.face_nodes[face][k]];
          entry += static_cast<Number>(tables_.face_mass(k, k)) * side.penalty;
          for (int a = 0; a < dim; ++a)
            entry -= static_cast<Number>(tables_.flux_diagonals[face](a, k)) * side.conormal[a] *
                     (side.consistency + side.symmetry);
        }
      store(sum_, product_.data());
      std::copy_n(product_.begin(), count_of(b) * n_, result + b * lanes * n_);
    }
  }

private:
  struct Side {
    /// Out of the cell.
    std::array<P, dim> conormal;
    /// The neighbour's, in the coordinates of the Pairing.
    std::array<P, dim> other_conormal;
    P penalty, consistency, symmetry;
    std::array<std::uint32_t, lanes> neighbours;
    /// Into `pairings_`.
    std::array<std::uint8_t, lanes> pairings;
  };
  /// Of consecutive cells.
  struct Batch {
    P reaction;
    /// The upper triangle.
    std::array<P, dim *(dim + 1) / 2> diffusion;
    std::array<Side, faces> sides;
  };

  std::size_t count_of(std::size_t b) const {
    return std::min<std::size_t>(lanes, mesh_.owned_count() - b * lanes);
  }

  void read_cells() {
    for (const auto &block : linearization_.cells())
      for (unsigned lane = 0; lane < block.batch->count; ++lane) {
        const std::uint32_t cell = (*block.batch)[lane];
        const P *next = linearization_.data(block);
        Batch &batch = batches_[cell / lanes];
        batch.reaction[cell % lanes] = block.values ? (*next++)[lane] : 0;
        for (P &entry : batch.diffusion)
          entry[cell % lanes] = (*next++)[lane];
        has_reaction_ = has_reaction_ || block.values;
      }
  }

  void read_side(const FaceBlock &block, int s) {
    const FaceBatch &batch = *block.batch;
    const SimplexTables::Pairing *pairing = nullptr;
    std::size_t number = 0;
    if (!batch.at_boundary()) {
      const std::pair key{batch.placements[s], batch.placements[1 - s]};
      if (!known_pairings_.contains(key)) {
        const SimplexTables::Pairing found = tables_.pairing(key.first, key.second);
        const auto same = std::find_if(pairings_.begin(), pairings_.end(),
                                       [&](const auto &one) { return one.nodes == found.nodes; });
        known_pairings_[key] = same - pairings_.begin();
        if (same == pairings_.end())
          pairings_.push_back(found);
      }
      number = known_pairings_[key];
      pairing = &pairings_[number];
    }
    const P *conormals = linearization_.data(block) + 2 + batch.side_count();
    const Number sign = s == 0 ? 1 : -1;
    std::array<P, dim> turned;
    turned.fill(Number{0});
    for (int a = 0; pairing != nullptr && block.gradients && a < dim; ++a)
      for (int d = 0; d < dim; ++d)
        turned[a] += static_cast<Number>(sign * pairing->turn(a, d)) * conormals[(1 - s) * dim + d];
    const P *data = linearization_.data(block);
    for (unsigned lane = 0; lane < batch.count(); ++lane) {
      const std::uint32_t cell = batch.sides[s][lane];
      if (!mesh_.is_owned(cell))
        continue;
      Side &side = batches_[cell / lanes].sides[batch.placements[s].face];
      const unsigned at = cell % lanes;
      side.consistency[at] = data[0][lane];
      side.symmetry[at] = data[1][lane];
      side.penalty[at] = data[2][lane];
      for (int a = 0; block.gradients && a < dim; ++a) {
        side.conormal[a][at] = sign * conormals[s * dim + a][lane];
        side.other_conormal[a][at] = turned[a][lane];
      }
      side.neighbours[at] = batch.at_boundary() ? none : batch.sides[1 - s][lane];
      side.pairings[at] = number;
    }
  }

  /// Lane after lane, from `first` on.
  static void store(const Packs<Number> &values, Number *first) {
    std::array<Number *, lanes> targets;
    for (unsigned lane = 0; lane < lanes; ++lane)
      targets[lane] = first + lane * values.size();
    store_transposed<false>(values.size(), values.data(), targets.data());
  }

  void prefetch_beside(const Reader<Number> &x, std::size_t b) const {
    if (b + 1 >= batches_.size())
      return;
    prefetch(&batches_[b + 1], 1);
    // Asking whether a neighbour is far or absent would cost more than fetching in vain.
    const Number *first = &x[0];
    for (const Side &side : batches_[b].sides)
      for (const std::size_t cell : side.neighbours)
        prefetch(first + std::min<std::size_t>(cell, mesh_.owned_count()) * n_ + n_ / 2, 1);
  }

  /// Fills own_ and others_.
  void load(const Reader<Number> &x, std::size_t b) const {
    const std::size_t n = n_;
    std::array<const Number *, lanes> sources;
    for (unsigned lane = 0; lane < lanes; ++lane)
      sources[lane] = lane < count_of(b) ? &x[(b * lanes + lane) * n] : zeros_.data();
    load_transposed(n, sources.data(), own_.data());
    if (can_permute && n <= width && n >= 4)
      permute_neighbours(x, batches_[b]);
    else if (n == element_size(shape, 1))
      load_neighbours<element_size(shape, 1)>(x, batches_[b]);
    else if (n == element_size(shape, 2))
      load_neighbours<element_size(shape, 2)>(x, batches_[b]);
    else
      load_neighbours<0>(x, batches_[b]);
  }

  /// A size of 0 stands for one known only at run time.
  template <std::size_t size>
  void load_neighbours(const Reader<Number> &x, const Batch &batch) const {
    const std::size_t n = size > 0 ? size : n_;
    for (int face = 0; face < faces; ++face) {
      const Side &side = batch.sides[face];
      Number *__restrict values = &others_[face * n][0];
      for (unsigned lane = 0; lane < lanes; ++lane) {
        const std::size_t cell = side.neighbours[lane];
        const std::uint16_t *nodes = pairings_[side.pairings[lane]].nodes.data();
        const Number *theirs = cell != none ? &x[cell * n] : zeros_.data();
#pragma GCC unroll 10
        for (std::size_t k = 0; k < n; ++k)
          values[k * lanes + lane] = theirs[nodes[k]];
      }
    }
  }

  /// Where a cell's unknowns fit in a register, which then puts them in order at once.
  void permute_neighbours(const Reader<Number> &x, const Batch &batch) const {
    const std::size_t n = n_;
    // A register reads beyond the cell, and must not read beyond the vector.
    const std::size_t safe_cells =
        mesh_.owned_count() - std::min<std::size_t>(width, mesh_.owned_count());
    const Number *owned = &x[0];
    std::array<Number, width> copy{};
    for (int face = 0; face < faces; ++face) {
      const Side &side = batch.sides[face];
      for (unsigned part = 0; part < P::parts; ++part) {
        typename P::Native rows[width];
#pragma GCC unroll 16
        for (unsigned k = 0; k < width; ++k) {
          const std::size_t cell = side.neighbours[part * width + k];
          const Number *theirs = owned + std::min(cell, safe_cells) * n;
          if (cell >= safe_cells) [[unlikely]] {
            std::copy_n(cell != none ? &x[cell * n] : zeros_.data(), n, copy.begin());
            theirs = copy.data();
          }
          rows[k] = permuted(load_wide(theirs), orders_[side.pairings[part * width + k]]).data[0];
        }
        detail::transpose_square<width>(rows);
#pragma GCC unroll 16
        for (unsigned k = 0; k < width; ++k)
          if (k < n)
            others_[face * n + k].data[part] = rows[k];
      }
    }
  }

  /// Fills g_ and jumps_, and phi_ with the consistency term.
  void find_jumps(const Batch &batch) const {
    gradient_.set(own_.data(), g_.data());
    paired_gradient_.set(others_.data(), other_gradients_.data());
    for (int face = 0; face < faces; ++face) {
      const Side &side = batch.sides[face];
      for (unsigned k = 0; k < m_; ++k)
        jumps_[face * m_ + k] = own_[tables_.face_nodes[face][k]] - others_[face * n_ + k];
      for (unsigned k = 0; k < f_; ++k) {
        P flux = Number{0};
#pragma GCC unroll 3
        for (int a = 0; a < dim; ++a)
          flux += side.conormal[a] * g_[a * k_ + tables_.flux_nodes[face][k]] +
                  side.other_conormal[a] * other_gradients_[(face * dim + a) * f_ + k];
        phi_[face * f_ + k] = -side.consistency * flux;
      }
    }
  }

  /// Fills sum_.
  void integrate(const Batch &batch) const {
    for (unsigned node = 0; node < k_; ++node) {
      std::array<P, dim> flux;
      flux.fill(Number{0});
      const P *entry = batch.diffusion.data();
#pragma GCC unroll 3
      for (int a = 0; a < dim; ++a) {
        flux[a] += *entry++ * g_[a * k_ + node];
#pragma GCC unroll 2
        for (int b = a + 1; b < dim; ++b, ++entry) {
          flux[a] += *entry * g_[b * k_ + node];
          flux[b] += *entry * g_[a * k_ + node];
        }
      }
#pragma GCC unroll 3
      for (int a = 0; a < dim; ++a)
        g_[a * k_ + node] = flux[a];
    }
    gradient_mass_.set(g_.data(), h_.data());
    jump_moments_.set(jumps_.data(), moments_.data());
    for (int face = 0; face < faces; ++face) {
      const Side &side = batch.sides[face];
      for (unsigned k = 0; k < f_; ++k) {
        const P moment = side.symmetry * moments_[face * f_ + k];
#pragma GCC unroll 3
        for (int a = 0; a < dim; ++a)
          h_[a * k_ + tables_.flux_nodes[face][k]] -= side.conormal[a] * moment;
      }
      for (unsigned k = 0; k < m_; ++k)
        jumps_[face * m_ + k] *= side.penalty;
    }
    divergence_.set(h_.data(), sum_.data());
    face_mass_.set(jumps_.data(), values_.data());
    flux_lift_.add(phi_.data(), values_.data());
    for (int face = 0; face < faces; ++face)
      for (unsigned k = 0; k < m_; ++k)
        sum_[tables_.face_nodes[face][k]] += values_[face * m_ + k];
    if (!has_reaction_)
      return;
    for (P &value : own_)
      value *= batch.reaction;
    mass_.add(own_.data(), sum_.data());
  }

  const Linearization<Number> &linearization_;
  const Mesh &mesh_;
  SimplexTables tables_;
  /// The nodes of u and of its gradient, and those of both on a face.
  unsigned n_, k_, m_, f_;
  Sweep<Number> gradient_, divergence_, paired_gradient_, mass_, gradient_mass_, face_mass_,
      flux_lift_, jump_moments_;
  Buffer<Batch> batches_;
  bool has_reaction_ = false;
  std::vector<SimplexTables::Pairing> pairings_;
  /// The nodes of each.
  Buffer<LaneOrder<Number>> orders_;
  std::map<std::pair<Placement, Placement>, std::uint8_t> known_pairings_;
  Buffer<Number> zeros_;
  mutable Buffer<Number> product_;
  mutable Packs<Number> own_, others_, other_gradients_, sum_, g_, h_, jumps_, values_, phi_,
      moments_;
};

} // namespace

template <typename Number>
std::unique_ptr<CellwiseOperator<Number>>
make_simplex_operator(const Linearization<Number> &linearization) {
  const Space &space = linearization.problem().space();
  const auto suits = [&](const auto &block) {
    const int degree = space.max_degree();
    return block.rule != nullptr && is_simplex(block.rule->shape) && block.uniform &&
           block.gradients && !block.mixed && !block.lower &&
           is_exact(*block.rule, block.values ? 2 * degree : 2 * degree - 2);
  };
  if (space.dimension() == 1 || space.min_degree() != space.max_degree() ||
      !is_simplex(space.mesh().coarse().cells.front().shape) ||
      !std::all_of(linearization.cells().begin(), linearization.cells().end(), suits))
    return nullptr;
  if (space.dimension() == 2)
    return std::make_unique<Kernel<Number, 2>>(linearization);
  return std::make_unique<Kernel<Number, 3>>(linearization);
}

template std::unique_ptr<CellwiseOperator<float>>
make_simplex_operator(const Linearization<float> &);
template std::unique_ptr<CellwiseOperator<double>>
make_simplex_operator(const Linearization<double> &);

} // namespace saltus
