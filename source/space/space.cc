#include <saltus/base/assertions.h>
#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/space/space.h>

#include <cmath>
#include <limits>
#include <numeric>

namespace saltus {
namespace {

/// A rule for polynomials of the given degree times the Jacobian's determinant, on the batch's
/// cells or on their faces of the given shape.
const QuadratureRule &measuring_rule(Shape shape, const CellBatch &batch, int degree = 0) {
  return QuadratureRule::gauss(
      shape,
      degree + (batch.map != nullptr ? dimension_of(batch.shape()) * batch.map->degree() - 1 : 0));
}

Pack<> total_weight(const Geometry &geometry) {
  Pack<> sum = 0.0;
  for (unsigned q = 0; q < geometry.size(); ++q)
    sum += geometry.weight(q);
  return sum;
}

std::vector<std::uint8_t> owned_degrees(const Space &space) {
  std::vector<std::uint8_t> degrees;
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell)
    degrees.push_back(space.element(cell).degree());
  return degrees;
}

std::shared_ptr<const Mesh> relink(const Mesh &mesh, std::shared_ptr<const CoarseMesh> relinked) {
  const std::span<const Leaf> leaves = mesh.owned_leaves();
  return std::make_shared<Mesh>(Domain(mesh.domain(), std::move(relinked)),
                                std::vector<Leaf>(leaves.begin(), leaves.end()));
}

} // namespace

Space::Space(const std::shared_ptr<const Space> &whole, std::shared_ptr<const CoarseMesh> relinked)
    : Space(relink(whole->mesh(), std::move(relinked)), owned_degrees(*whole),
            whole->mapping().degree()) {
  whole_ = whole;
}

Space::Space(std::shared_ptr<const Mesh> mesh, const std::vector<std::uint8_t> &degrees,
             int geometry_degree)
    : mesh_(std::move(mesh)), mapping_(*mesh_, geometry_degree),
      unknowns_(Unknowns::discontinuous(*mesh_, degrees)),
      cell_batches_(batch_cells(unknowns_, mapping_)),
      face_batches_(batch_faces(unknowns_, mapping_)) {
  int least = std::numeric_limits<int>::max();
  int most = 0;
  for (const CellBatch &batch : cell_batches_) {
    least = std::min(least, batch.element->degree());
    most = std::max(most, batch.element->degree());
    affine_ = affine_ && batch.map == nullptr;
  }
  min_degree_ = static_cast<int>(parallel::min(least));
  max_degree_ = static_cast<int>(parallel::max(most));
  affine_ = !parallel::any(!affine_);
  measure_cells();
  measure_faces();
  if (radial_power() > 0)
    measure_revolved_cells();
}

void Space::measure_cells() {
  volumes_.resize(mesh_->owned_count());
  diameters_.resize(mesh_->owned_count());
  Geometry points(mapping_, dimension());
  std::string fault;
  auto &[lower, upper] = bounds_;
  std::fill_n(lower.begin(), dimension(), std::numeric_limits<double>::max());
  std::fill_n(upper.begin(), dimension(), std::numeric_limits<double>::lowest());
  for (const CellBatch &batch : cell_batches_) {
    points.reinit(batch, measuring_rule(batch.shape(), batch));
    const Pack<> volume = total_weight(points);
    // The determinant of a cell that folds over changes its sign.
    Pack<> least_ratio = 1.0;
    for (unsigned q = 0; q < points.size(); ++q)
      least_ratio = min(least_ratio, points.determinant(q) / points.determinant(0));

    points.reinit(batch, QuadratureRule::nodes(batch.shape(), 1));
    Pack<> longest = 0.0;
    for (unsigned i = 0; i < points.size(); ++i)
      for (unsigned j = 0; j < i; ++j) {
        Pack<> square = 0.0;
        for (int d = 0; d < dimension(); ++d)
          square += (points.x(d)[i] - points.x(d)[j]) * (points.x(d)[i] - points.x(d)[j]);
        longest = max(longest, square);
      }

    for (unsigned lane = 0; lane < batch.count; ++lane) {
      volumes_[batch[lane]] = volume[lane];
      diameters_[batch[lane]] = std::sqrt(longest[lane]);
      measure_ += volume[lane];
      const auto [low, high] = mapping_.bounds(batch[lane]);
      for (int d = 0; d < dimension(); ++d) {
        lower[d] = std::min(lower[d], low[d]);
        upper[d] = std::max(upper[d], high[d]);
      }
      if (!(least_ratio[lane] > 0 && volume[lane] > 0))
        fault = concat("The cell near ", format_point(low, dimension()),
                       " is flat or folds over with Geometry degree ", mapping_.degree(),
                       ". Refine the mesh, or choose another Mesh/Geometry degree.");
    }
  }
  if (const std::string message = parallel::first_text(fault); !message.empty())
    throw InputError(message);
  measure_ = parallel::sum(measure_);
  for (int d = 0; d < dimension(); ++d) {
    lower[d] = parallel::min(lower[d]);
    upper[d] = parallel::max(upper[d]);
  }
  volumes_ = mesh_->with_ghosts(std::move(volumes_));
  diameters_ = mesh_->with_ghosts(std::move(diameters_));
}

void Space::measure_faces() {
  surface_ratios_.assign(mesh_->size(), 0.0);
  face_lengths_.resize(mesh_->faces().size());
  Geometry points(mapping_, dimension());
  for (const FaceBatch &batch : face_batches_) {
    points.reinit(batch.sides[0], measuring_rule(batch.shape(), batch.sides[0]),
                  batch.placements[0]);
    const Pack<> area = total_weight(points);
    for (unsigned lane = 0; lane < batch.count(); ++lane) {
      double mean_volume = 0;
      for (int side = 0; side < batch.side_count(); ++side) {
        const std::uint32_t cell = batch.sides[side][lane];
        surface_ratios_[cell] += area[lane] / (batch.side_count() * volumes_[cell]);
        mean_volume += volumes_[cell] / batch.side_count();
      }
      face_lengths_[batch.faces[lane]] = dimension() == 1   ? mean_volume
                                         : dimension() == 2 ? area[lane]
                                                            : std::sqrt(area[lane]);
    }
  }
  surface_ratios_ = mesh_->with_ghosts(std::move(surface_ratios_));
}

void Space::measure_revolved_cells() {
  Geometry points = geometry();
  volumes_.resize(mesh_->owned_count());
  for (const CellBatch &batch : cell_batches_) {
    points.reinit(batch, measuring_rule(batch.shape(), batch, radial_power() * mapping_.degree()));
    const Pack<> volume = total_weight(points);
    for (unsigned lane = 0; lane < batch.count; ++lane)
      volumes_[batch[lane]] = volume[lane];
  }
  measure_ = parallel::sum(std::reduce(volumes_.begin(), volumes_.end()));
  volumes_ = mesh_->with_ghosts(std::move(volumes_));
}

double largest_of(std::span<const double> values) {
  return parallel::max(values.empty() ? 0 : *std::max_element(values.begin(), values.end()));
}

Interval nodal_interval(const Vector &function) {
  double least = std::numeric_limits<double>::infinity();
  double most = -least;
  const double *values = function.data();
  const std::size_t n = function.size();
#pragma omp simd reduction(min : least) reduction(max : most)
  for (std::size_t i = 0; i < n; ++i) {
    least = values[i] < least ? values[i] : least;
    most = values[i] > most ? values[i] : most;
  }
  return {parallel::min(least), parallel::max(most)};
}

double integral(const Space &space, const Vector &function) {
  SALTUS_ASSERT(function.size() >= space.size());
  const VectorReader<double> reader(space.unknowns(), function.data());
  Geometry points = space.geometry();
  Packs<> values;
  double total = 0;
  for (const CellBatch &batch : space.cell_batches()) {
    points.reinit(batch, measuring_rule(batch.shape(), batch,
                                        batch.element->degree() +
                                            space.radial_power() * space.mapping().degree()));
    points.evaluate(reader, values, false);
    Pack<> sum = 0.0;
    for (unsigned q = 0; q < points.size(); ++q)
      sum += points.weight(q) * values[q];
    total += lane_sum(sum, batch.count);
  }
  return parallel::sum(total);
}

double Space::extent() const {
  double longest = 0;
  for (int d = 0; d < dimension(); ++d)
    longest = std::max(longest, bounds_.second[d] - bounds_.first[d]);
  return longest;
}

} // namespace saltus
