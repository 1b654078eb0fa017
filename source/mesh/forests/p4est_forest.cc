#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/mesh/forest.h>
#include <saltus/mesh/mesh.h>

#include <p4est_ghost.h>
#include <p4est_io.h>
#include <p8est_ghost.h>
#include <p8est_io.h>

#include <numeric>

namespace saltus {
namespace {

/// p4est has one set of names for each dimension.
template <int dim>
struct P4estApi;

template <>
struct P4estApi<2> {
  using Connectivity = p4est_connectivity_t;
  using Quadrant = p4est_quadrant_t;
  using Tree = p4est_tree_t;
  using P4est = p4est_t;
  static constexpr int root_level = P4EST_MAXLEVEL;
  static constexpr auto touching = P4EST_CONNECT_FULL;
  static constexpr auto complete = p4est_connectivity_complete;
  static constexpr auto destroy_connectivity = p4est_connectivity_destroy;
  static constexpr auto inflate = p4est_inflate;
  static constexpr auto destroy = p4est_destroy;
  static constexpr auto balance = p4est_balance;
  static constexpr auto new_ghost = p4est_ghost_new;
  static constexpr auto destroy_ghost = p4est_ghost_destroy;

  static Connectivity *allocate(int vertices, int trees) {
    return p4est_connectivity_new(vertices, trees, 0, 0);
  }
  static Connectivity *brick(const std::array<int, 3> &n, const std::array<int, 3> &periodic) {
    return p4est_connectivity_new_brick(n[0], n[1], periodic[0], periodic[1]);
  }
  static LatticePoint origin(const Quadrant &q) { return {q.x, q.y, 0}; }
};

template <>
struct P4estApi<3> {
  using Connectivity = p8est_connectivity_t;
  using Quadrant = p8est_quadrant_t;
  using Tree = p8est_tree_t;
  using P4est = p8est_t;
  static constexpr int root_level = P8EST_MAXLEVEL;
  static constexpr auto touching = P8EST_CONNECT_FULL;
  static constexpr auto complete = p8est_connectivity_complete;
  static constexpr auto destroy_connectivity = p8est_connectivity_destroy;
  static constexpr auto inflate = p8est_inflate;
  static constexpr auto destroy = p8est_destroy;
  static constexpr auto balance = p8est_balance;
  static constexpr auto new_ghost = p8est_ghost_new;
  static constexpr auto destroy_ghost = p8est_ghost_destroy;

  static Connectivity *allocate(int vertices, int trees) {
    return p8est_connectivity_new(vertices, trees, 0, 0, 0, 0);
  }
  static Connectivity *brick(const std::array<int, 3> &n, const std::array<int, 3> &periodic) {
    return p8est_connectivity_new_brick(n[0], n[1], n[2], periodic[0], periodic[1], periodic[2]);
  }
  static LatticePoint origin(const Quadrant &q) { return {q.x, q.y, q.z}; }
};

template <typename T>
using Owner = std::unique_ptr<T, void (*)(T *)>;

template <typename T>
std::array<int, 3> as_integers(const std::array<T, 3> &values) {
  return {static_cast<int>(values[0]), static_cast<int>(values[1]), static_cast<int>(values[2])};
}

void silence_p4est() {
  if (p4est_package_id < 0)
    p4est_init(nullptr, SC_LP_SILENT);
}

/// Keeps only the connectivity. Each operation builds a p4est from the leaves, and discards it.
template <int dim>
class P4estForest : public Forest {
  using Api = P4estApi<dim>;
  /// p4est's coordinates are those of our lattice, shifted left by this many bits.
  static constexpr int lattice_shift = Api::root_level - max_level(dim);

public:
  explicit P4estForest(std::shared_ptr<const CoarseMesh> coarse) : coarse_(std::move(coarse)) {}

  Ghosts ghosts(std::span<const Leaf> owned) const override {
    const auto trees = inflate(owned);
    auto *layer = Api::new_ghost(trees.get(), Api::touching);
    Ghosts ghosts;
    for (int rank = 0; rank < parallel::size(); ++rank)
      for (auto i = layer->proc_offsets[rank]; i < layer->proc_offsets[rank + 1]; ++i) {
        const auto &quadrant =
            *static_cast<typename Api::Quadrant *>(sc_array_index(&layer->ghosts, i));
        ghosts.leaves.push_back(leaf_of(quadrant.p.piggy3.which_tree, quadrant));
        ghosts.indices.push_back(trees->global_first_quadrant[rank] + quadrant.p.piggy3.local_num);
      }
    Api::destroy_ghost(layer);
    return ghosts;
  }

  std::vector<Leaf> adapt(const Mesh &mesh, std::span<const Change> changes) const override {
    const std::vector<Change> all = mesh.with_ghosts(std::vector(changes.begin(), changes.end()));
    const auto trees = inflate(apply_changes(dim, mesh.leaves(), all, mesh.owned_count()));
    Api::balance(trees.get(), Api::touching, nullptr);
    std::vector<Leaf> leaves;
    for (auto t = trees->first_local_tree; t <= trees->last_local_tree; ++t) {
      sc_array_t &quadrants =
          static_cast<typename Api::Tree *>(sc_array_index(trees->trees, t))->quadrants;
      for (std::size_t i = 0; i < quadrants.elem_count; ++i)
        leaves.push_back(
            leaf_of(t, *static_cast<typename Api::Quadrant *>(sc_array_index(&quadrants, i))));
    }
    return leaves;
  }

private:
  static Leaf leaf_of(p4est_topidx_t tree, const typename Api::Quadrant &quadrant) {
    LatticePoint origin = Api::origin(quadrant);
    for (std::int64_t &x : origin)
      x >>= lattice_shift;
    return hypercube_leaf(dim, tree, origin, quadrant.level);
  }

  /// A box is p4est's brick. Otherwise p4est finds the neighbours from the shared vertices.
  typename Api::Connectivity *make_connectivity() const {
    silence_p4est();
    const CoarseMesh &mesh = *coarse_;
    if (mesh.box_cells[0] > 0)
      return Api::brick(as_integers(mesh.box_cells), as_integers(mesh.periodic));
    auto *c = Api::allocate(mesh.vertices.size(), mesh.cells.size());
    for (std::size_t v = 0; v < mesh.vertices.size(); ++v)
      std::copy_n(mesh.vertices[v].begin(), 3, c->vertices + 3 * v);
    for (std::size_t t = 0; t < mesh.cells.size(); ++t) {
      for (int i = 0; i < 1 << dim; ++i)
        c->tree_to_vertex[(t << dim) + i] =
            static_cast<p4est_topidx_t>(mesh.twin_of(mesh.cells[t].corners[i]));
      // Each face starts as a boundary, which is linked to itself.
      for (int f = 0; f < 2 * dim; ++f) {
        c->tree_to_tree[2 * t * dim + f] = static_cast<p4est_topidx_t>(t);
        c->tree_to_face[2 * t * dim + f] = static_cast<std::int8_t>(f);
      }
    }
    Api::complete(c);
    return c;
  }

  /// The p4est that has these leaves on this rank. Collective.
  Owner<typename Api::P4est> inflate(std::span<const Leaf> owned) const {
    if (!connectivity_)
      connectivity_.reset(make_connectivity());
    std::vector<p4est_gloidx_t> rank_starts =
        parallel::all_gather(std::vector{static_cast<p4est_gloidx_t>(owned.size())});
    rank_starts.insert(rank_starts.begin(), 0);
    std::partial_sum(rank_starts.begin(), rank_starts.end(), rank_starts.begin());

    std::vector<double> tree_counts(coarse_->cells.size() + 1, 0.0);
    std::vector<p4est_qcoord_t> records;
    for (const Leaf &leaf : owned) {
      ++tree_counts[leaf.tree + 1];
      const LatticePoint origin = lattice_corners(hypercube(dim), leaf)[0];
      for (int d = 0; d < dim; ++d)
        records.push_back(static_cast<p4est_qcoord_t>(origin[d] << lattice_shift));
      records.push_back(leaf.level);
    }
    parallel::sum(tree_counts);
    std::partial_sum(tree_counts.begin(), tree_counts.end(), tree_counts.begin());
    const std::vector<p4est_gloidx_t> tree_starts(tree_counts.begin(), tree_counts.end());

    sc_array_t view;
    sc_array_init_data(&view, records.data(), sizeof(p4est_qcoord_t), records.size());
    return {Api::inflate(MPI_COMM_WORLD, connectivity_.get(), rank_starts.data(),
                         tree_starts.data(), &view, nullptr, nullptr),
            Api::destroy};
  }

  std::shared_ptr<const CoarseMesh> coarse_;
  /// Made on first use: a uniform mesh on one rank needs none.
  mutable Owner<typename Api::Connectivity> connectivity_{nullptr, Api::destroy_connectivity};
};

template <int dim>
std::vector<std::array<std::uint32_t, 3>> brick_order(const std::array<std::uint32_t, 3> &cells) {
  using Api = P4estApi<dim>;
  silence_p4est();
  const Owner<typename Api::Connectivity> brick(Api::brick(as_integers(cells), {}),
                                                Api::destroy_connectivity);
  std::vector<std::array<std::uint32_t, 3>> order(brick->num_trees);
  for (std::size_t t = 0; t < order.size(); ++t)
    for (int d = 0; d < dim; ++d)
      order[t][d] =
          static_cast<std::uint32_t>(brick->vertices[3 * brick->tree_to_vertex[t << dim] + d]);
  return order;
}

} // namespace

std::shared_ptr<const Forest> make_p4est_forest(const std::shared_ptr<const CoarseMesh> &coarse) {
  if (coarse->dimension == 2)
    return std::make_shared<P4estForest<2>>(coarse);
  return std::make_shared<P4estForest<3>>(coarse);
}

std::vector<std::array<std::uint32_t, 3>> box_order(int dimension,
                                                    const std::array<std::uint32_t, 3> &cells) {
  if (dimension > 1)
    return dimension == 2 ? brick_order<2>(cells) : brick_order<3>(cells);
  std::vector<std::array<std::uint32_t, 3>> order(cells[0]);
  for (std::uint32_t i = 0; i < cells[0]; ++i)
    order[i][0] = i;
  return order;
}

} // namespace saltus
