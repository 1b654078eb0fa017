#include <saltus/operators/kernels/cellwise_operator.h>

#include "simplex_tables.h"

#include <saltus/base/assertions.h>
#include <saltus/space/transpose.h>
#include <saltus/space/wide.h>

#include <limits>

namespace saltus {
namespace {

/// With g the reference gradient, and on a face with the jump J and the flux  phi = conormal . g,
/// a cell's result is
///
///     reaction (u, v) + (diffusion g, grad v) + the sum over its faces of
///     (penalty J - consistency (phi + the neighbour's phi), v) - symmetry (J, conormal . grad v).
template <typename Number, int dim>
class SimplexOperator final : public CellwiseOperator<Number> {
  using P = Pack<Number>;
  using FaceBlock = typename Linearization<Number>::FaceBlock;
  static constexpr Shape shape = dim == 2 ? Shape::triangle : Shape::tetrahedron;
  static constexpr unsigned width = register_lanes<Number>;
  static constexpr int faces = dim + 1;
  static constexpr std::uint32_t none = ~0U;

public:
  explicit SimplexOperator(const Linearization<Number> &linearization)
      : linearization_(linearization), mesh_(linearization.problem().space().mesh()),
        tables_(shape, linearization.problem().space().max_degree()), nodes_(tables_.mass.rows),
        gradient_nodes_(tables_.gradient_mass.rows), face_nodes_(tables_.face_nodes[0].size()),
        flux_nodes_(tables_.flux_nodes[0].size()), gradient_(tables_.gradient, {}, {}, 1, 1),
        divergence_(transposed(tables_.gradient), {}, {}, 1, 1),
        paired_gradient_(tables_.paired_gradient, {1, nodes_}, {1, dim * flux_nodes_}, faces, 1),
        mass_(tables_.mass, {}, {}, 1, 1),
        gradient_mass_(tables_.gradient_mass, {1, gradient_nodes_}, {1, gradient_nodes_}, dim, 1),
        face_mass_(tables_.face_mass, {1, face_nodes_}, {1, face_nodes_}, faces, 1),
        flux_lift_(tables_.mixed_mass, {1, flux_nodes_}, {1, face_nodes_}, faces, 1),
        jump_moments_(transposed(tables_.mixed_mass), {1, face_nodes_}, {1, flux_nodes_}, faces, 1),
        batches_((mesh_.owned_count() + lanes - 1) / lanes), zeros_(nodes_, Number{0}),
        product_(std::size_t{lanes} * nodes_), own_(nodes_), others_(faces * nodes_),
        other_gradients_(faces * dim * flux_nodes_), sum_(nodes_),
        gradients_(dim * gradient_nodes_), gradient_moments_(dim * gradient_nodes_),
        jumps_(faces * face_nodes_), face_moments_(faces * face_nodes_),
        normal_fluxes_(faces * flux_nodes_), flux_moments_(faces * flux_nodes_) {
    fill_with_zeros(batches_);
    for (Batch &batch : batches_)
      for (Side &side : batch.sides)
        side.neighbours.fill(none);
    SALTUS_ASSERT_SIZE(linearization.problem().space().size(),
                       std::size_t{mesh_.owned_count()} * nodes_);
    // Faces without a neighbour read zeros through this one.
    pairings_.push_back(tables_.pairing({}, {}));
    read_cells();
    for (const auto *blocks : {&linearization.jump_faces(), &linearization.flux_faces()})
      for (const FaceBlock &block : *blocks)
        for (int side = 0; covers(block) && side < block.batch->side_count(); ++side)
          read_side(block, side);
    for (const SimplexTables::Pairing &pairing : pairings_) {
      LaneOrder<Number> &order = orders_.emplace_back(0);
      for (unsigned k = 0; k < std::min(nodes_, width); ++k)
        order[k] = pairing.nodes[k];
    }
  }

  bool covers(const FaceBlock &block) const override {
    const FaceBatch &batch = *block.batch;
    return block.uniform && !block.mixed && !block.side_terms && !block.has_common_value &&
           is_exact(*block.rule, 2 * batch.degree()) && !mesh_.faces()[batch.faces[0]].hanging;
  }

  void apply(const VectorReader<Number> &x, const ProductConsumer<Number> &consume) const override {
    for (std::size_t b = 0; b < batches_.size(); ++b) {
      prefetch_neighbours(x, b + 1);
      load(x, b);
      find_jumps(batches_[b]);
      integrate(batches_[b]);
      store(sum_, product_.data());
      consume(b * lanes * nodes_, count_of(b) * nodes_, product_.data());
    }
  }

  void diagonal(Number *result) const override {
    for (std::size_t b = 0; b < batches_.size(); ++b) {
      const Batch &batch = batches_[b];
      for (unsigned i = 0; i < nodes_; ++i) {
        sum_[i] = static_cast<Number>(tables_.mass(i, i)) * batch.reaction;
        for (std::size_t entry = 0; entry < batch.diffusion.size(); ++entry)
          sum_[i] +=
              static_cast<Number>(tables_.stiffness_diagonals(entry, i)) * batch.diffusion[entry];
      }
      for (int face = 0; face < faces; ++face)
        for (unsigned k = 0; k < face_nodes_; ++k) {
          const Side &side = batch.sides[face];
          P &entry = sum_[tables_.face_nodes[face][k]];
          entry += static_cast<Number>(tables_.face_mass(k, k)) * side.penalty;
          for (int a = 0; a < dim; ++a)
            entry -= static_cast<Number>(tables_.flux_diagonals[face](a, k)) * side.conormal[a] *
                     (side.consistency + side.symmetry);
        }
      store(sum_, product_.data());
      std::copy_n(product_.begin(), count_of(b) * nodes_, result + b * lanes * nodes_);
    }
  }

private:
  /// The coefficients of one face of the cells of a batch.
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
  /// The coefficients of consecutive cells, one in each lane.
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
      SALTUS_ASSERT(pairings_.size() <= 1 + std::size_t{std::numeric_limits<std::uint8_t>::max()});
      number = known_pairings_[key];
      pairing = &pairings_[number];
    }
    const P *conormals = linearization_.data(block) + face_header_size + batch.side_count();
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
      side.consistency[at] = data[consistency_weight][lane];
      side.symmetry[at] = data[symmetry_weight][lane];
      side.penalty[at] = data[face_header_size][lane];
      for (int a = 0; block.gradients && a < dim; ++a) {
        side.conormal[a][at] = sign * conormals[s * dim + a][lane];
        side.other_conormal[a][at] = turned[a][lane];
      }
      side.neighbours[at] = batch.at_boundary() ? none : batch.sides[1 - s][lane];
      side.pairings[at] = number;
    }
  }

  /// Writes the values lane after lane, from `first` on.
  static void store(const Packs<Number> &values, Number *first) {
    std::array<Number *, lanes> targets;
    for (unsigned lane = 0; lane < lanes; ++lane)
      targets[lane] = first + lane * values.size();
    store_transposed<false>(values.size(), values.data(), targets.data());
  }

  void prefetch_neighbours(const VectorReader<Number> &x, std::size_t b) const {
    if (b + 1 >= batches_.size())
      return;
    prefetch(&batches_[b + 1], 1);
    // Asking whether a neighbour is far or absent would cost more than fetching in vain.
    const Number *first = &x[0];
    for (const Side &side : batches_[b].sides)
      for (const std::size_t cell : side.neighbours)
        prefetch(first + std::min<std::size_t>(cell, mesh_.owned_count()) * nodes_ + nodes_ / 2, 1);
  }

  /// Fills own_ and others_.
  void load(const VectorReader<Number> &x, std::size_t b) const {
    const std::size_t n = nodes_;
    std::array<const Number *, lanes> sources;
    for (unsigned lane = 0; lane < lanes; ++lane)
      sources[lane] = lane < count_of(b) ? &x[(b * lanes + lane) * n] : zeros_.data();
    load_transposed(n, sources.data(), own_.data());
    // Fewer nodes than this leave most of a register empty.
    constexpr std::size_t least_permuted = 4;
    if (can_permute && n <= width && n >= least_permuted)
      permute_neighbours(x, batches_[b]);
    else if (n == element_size(shape, 1))
      load_neighbours<element_size(shape, 1)>(x, batches_[b]);
    else if (n == element_size(shape, 2))
      load_neighbours<element_size(shape, 2)>(x, batches_[b]);
    else
      load_neighbours<0>(x, batches_[b]);
  }

  /// Fills others_. `size` is the number of nodes; 0 stands for one known only at run time.
  template <std::size_t size>
  void load_neighbours(const VectorReader<Number> &x, const Batch &batch) const {
    const std::size_t n = size > 0 ? size : nodes_;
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

  /// load_neighbours() for cells whose unknowns fit in a register: one permutation orders them.
  void permute_neighbours(const VectorReader<Number> &x, const Batch &batch) const {
    const std::size_t n = nodes_;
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

  /// Fills gradients_ and jumps_, and normal_fluxes_ with the consistency term.
  void find_jumps(const Batch &batch) const {
    gradient_.set(own_.data(), gradients_.data());
    paired_gradient_.set(others_.data(), other_gradients_.data());
    for (int face = 0; face < faces; ++face) {
      const Side &side = batch.sides[face];
      for (unsigned k = 0; k < face_nodes_; ++k)
        jumps_[face * face_nodes_ + k] =
            own_[tables_.face_nodes[face][k]] - others_[face * nodes_ + k];
      for (unsigned k = 0; k < flux_nodes_; ++k) {
        P flux = Number{0};
#pragma GCC unroll 3
        for (int a = 0; a < dim; ++a)
          flux += side.conormal[a] * gradients_[a * gradient_nodes_ + tables_.flux_nodes[face][k]] +
                  side.other_conormal[a] * other_gradients_[(face * dim + a) * flux_nodes_ + k];
        normal_fluxes_[face * flux_nodes_ + k] = -side.consistency * flux;
      }
    }
  }

  /// Fills sum_.
  void integrate(const Batch &batch) const {
    for (unsigned node = 0; node < gradient_nodes_; ++node) {
      std::array<P, dim> flux;
      flux.fill(Number{0});
      const P *entry = batch.diffusion.data();
#pragma GCC unroll 3
      for (int a = 0; a < dim; ++a) {
        flux[a] += *entry++ * gradients_[a * gradient_nodes_ + node];
#pragma GCC unroll 2
        for (int b = a + 1; b < dim; ++b, ++entry) {
          flux[a] += *entry * gradients_[b * gradient_nodes_ + node];
          flux[b] += *entry * gradients_[a * gradient_nodes_ + node];
        }
      }
#pragma GCC unroll 3
      for (int a = 0; a < dim; ++a)
        gradients_[a * gradient_nodes_ + node] = flux[a];
    }
    gradient_mass_.set(gradients_.data(), gradient_moments_.data());
    jump_moments_.set(jumps_.data(), flux_moments_.data());
    for (int face = 0; face < faces; ++face) {
      const Side &side = batch.sides[face];
      for (unsigned k = 0; k < flux_nodes_; ++k) {
        const P moment = side.symmetry * flux_moments_[face * flux_nodes_ + k];
#pragma GCC unroll 3
        for (int a = 0; a < dim; ++a)
          gradient_moments_[a * gradient_nodes_ + tables_.flux_nodes[face][k]] -=
              side.conormal[a] * moment;
      }
      for (unsigned k = 0; k < face_nodes_; ++k)
        jumps_[face * face_nodes_ + k] *= side.penalty;
    }
    divergence_.set(gradient_moments_.data(), sum_.data());
    face_mass_.set(jumps_.data(), face_moments_.data());
    flux_lift_.add(normal_fluxes_.data(), face_moments_.data());
    for (int face = 0; face < faces; ++face)
      for (unsigned k = 0; k < face_nodes_; ++k)
        sum_[tables_.face_nodes[face][k]] += face_moments_[face * face_nodes_ + k];
    if (!has_reaction_)
      return;
    for (P &value : own_)
      value *= batch.reaction;
    mass_.add(own_.data(), sum_.data());
  }

  const Linearization<Number> &linearization_;
  const Mesh &mesh_;
  SimplexTables tables_;
  /// The numbers of nodes of u and of its gradient: in a cell, and on a face.
  unsigned nodes_, gradient_nodes_, face_nodes_, flux_nodes_;
  Sweep<Number> gradient_, divergence_, paired_gradient_, mass_, gradient_mass_, face_mass_,
      flux_lift_, jump_moments_;
  Buffer<Batch> batches_;
  bool has_reaction_ = false;
  std::vector<SimplexTables::Pairing> pairings_;
  /// The nodes of each pairing, as a permutation of a register.
  Buffer<LaneOrder<Number>> orders_;
  std::map<std::pair<Placement, Placement>, std::uint8_t> known_pairings_;
  Buffer<Number> zeros_;
  mutable Buffer<Number> product_;
  /// For the batch at hand. The nodal values of the cells and of their neighbours, the neighbours'
  /// gradients on the faces, and the result.
  mutable Packs<Number> own_, others_, other_gradients_, sum_;
  /// At the nodes of the gradient: it, or later the flux; and what multiplies the test gradient.
  mutable Packs<Number> gradients_, gradient_moments_;
  /// On the faces: the jumps, what multiplies v, the consistency term, and the jumps' moments.
  mutable Packs<Number> jumps_, face_moments_, normal_fluxes_, flux_moments_;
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
    return std::make_unique<SimplexOperator<Number, 2>>(linearization);
  return std::make_unique<SimplexOperator<Number, 3>>(linearization);
}

template std::unique_ptr<CellwiseOperator<float>>
make_simplex_operator(const Linearization<float> &);
template std::unique_ptr<CellwiseOperator<double>>
make_simplex_operator(const Linearization<double> &);

} // namespace saltus
