#include "hexahedron_faces.h"

#include "placement_tables.h"

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_update_flags.h>

namespace saltus {
namespace {

using Cell = dealii::Triangulation<3>::cell_iterator;
using MappingTable = dealii::Mapping<3>::InternalDataBase;
using ElementTable = dealii::FiniteElement<3>::InternalDataBase;
using MappingOutput = dealii::internal::FEValuesImplementation::MappingRelatedData<3, 3>;
using ElementOutput = dealii::internal::FEValuesImplementation::FiniteElementRelatedData<3, 3>;

/// What FEFaceValues and FESubfaceValues keep for their mapping or element.
template <typename Table>
struct FaceData final : Table {
  FaceData(dealii::UpdateFlags flags, const dealii::Quadrature<2> &rule, bool on_subfaces)
      : tables(rule, on_subfaces) {
    this->update_each = flags;
  }
  static const FaceData &in(const Table &data) { return dynamic_cast<const FaceData &>(data); }

  mutable PlacementTables<Table> tables;
  /// The table of the face that was filled last.
  mutable const Table *current = nullptr;
};

constexpr unsigned whole_face = PlacementTables<MappingTable>::whole_face;

/// Evaluates MappingQ on a face as it would on a cell whose points lie on that face.
class FaceMapping final : public NodeMapping<3, dealii::MappingQ<3>> {
  using Data = FaceData<MappingTable>;

public:
  explicit FaceMapping(const NodeMapping &mapping) : NodeMapping(mapping) {}

protected:
  using NodeMapping::fill_fe_face_values;
  using NodeMapping::get_face_data;

  std::unique_ptr<MappingTable>
  get_face_data(const dealii::UpdateFlags flags,
                const dealii::hp::QCollection<2> &rules) const override {
    return std::make_unique<Data>(flags, rules[0], false);
  }
  std::unique_ptr<MappingTable> get_subface_data(const dealii::UpdateFlags flags,
                                                 const dealii::Quadrature<2> &rule) const override {
    return std::make_unique<Data>(flags, rule, true);
  }
  void fill_fe_face_values(const Cell &cell, const unsigned face,
                           const dealii::hp::QCollection<2> & /*rules*/, const MappingTable &data,
                           MappingOutput &output) const override {
    fill(cell, face, whole_face, Data::in(data), output);
  }
  void fill_fe_subface_values(const Cell &cell, const unsigned face, const unsigned subface,
                              const dealii::Quadrature<2> & /*rule*/, const MappingTable &data,
                              MappingOutput &output) const override {
    fill(cell, face, subface, Data::in(data), output);
  }

private:
  void fill(const Cell &cell, unsigned face, unsigned subface, const Data &data,
            MappingOutput &output) const {
    const auto &[rule, table] = data.tables.at(cell, face, subface, [&](const auto &points) {
      return get_data(data.update_each | dealii::update_covariant_transformation, points);
    });
    data.current = table.get();
    fill_fe_values(cell, dealii::CellSimilarity::none, rule, *table, output);

    // Nanson's formula: n dA = det(J) J^-T N dA_reference.
    const std::vector reference(rule.size(), dealii::GeometryInfo<3>::unit_normal_vector[face]);
    std::vector<dealii::Tensor<1, 3>> normals(rule.size());
    transform(dealii::make_array_view(reference), dealii::mapping_covariant, *table,
              dealii::make_array_view(normals));
    // A subface is a quarter of its face.
    const double share = subface == whole_face ? 1 : 0.25;
    for (unsigned q = 0; q < rule.size(); ++q) {
      const double length = normals[q].norm();
      if (!output.boundary_forms.empty())
        output.boundary_forms[q] = output.JxW_values[q] / rule.weight(q) * normals[q];
      if (!output.normal_vectors.empty())
        output.normal_vectors[q] = normals[q] / length;
      output.JxW_values[q] *= share * length;
    }
  }
};

/// Evaluates FE_DGQ on a face as it would on a cell whose points lie on that face.
class FaceElement final : public dealii::FE_DGQ<3> {
  using Data = FaceData<ElementTable>;

public:
  explicit FaceElement(unsigned degree) : FE_DGQ(degree) {}

protected:
  using FE_DGQ::fill_fe_face_values;
  using FE_DGQ::get_face_data;

  std::unique_ptr<ElementTable> get_face_data(const dealii::UpdateFlags flags,
                                              const dealii::Mapping<3> & /*mapping*/,
                                              const dealii::hp::QCollection<2> &rules,
                                              ElementOutput & /*output*/) const override {
    return std::make_unique<Data>(flags, rules[0], false);
  }
  std::unique_ptr<ElementTable> get_subface_data(const dealii::UpdateFlags flags,
                                                 const dealii::Mapping<3> & /*mapping*/,
                                                 const dealii::Quadrature<2> &rule,
                                                 ElementOutput & /*output*/) const override {
    return std::make_unique<Data>(flags, rule, true);
  }
  void fill_fe_face_values(const Cell &cell, const unsigned face,
                           const dealii::hp::QCollection<2> & /*rules*/,
                           const dealii::Mapping<3> &mapping, const MappingTable &mapping_data,
                           const MappingOutput &geometry, const ElementTable &data,
                           ElementOutput &output) const override {
    fill(cell, face, whole_face, mapping, mapping_data, geometry, Data::in(data), output);
  }
  void fill_fe_subface_values(const Cell &cell, const unsigned face, const unsigned subface,
                              const dealii::Quadrature<2> & /*rule*/,
                              const dealii::Mapping<3> &mapping, const MappingTable &mapping_data,
                              const MappingOutput &geometry, const ElementTable &data,
                              ElementOutput &output) const override {
    fill(cell, face, subface, mapping, mapping_data, geometry, Data::in(data), output);
  }

private:
  void fill(const Cell &cell, unsigned face, unsigned subface, const dealii::Mapping<3> &mapping,
            const MappingTable &mapping_data, const MappingOutput &geometry, const Data &data,
            ElementOutput &output) const {
    const auto &[rule, table] = data.tables.at(cell, face, subface, [&](const auto &points) {
      // FE_Poly writes a cell's values to the output at once, unless that has another size.
      ElementOutput other_size;
      other_size.shape_values.reinit(1, points.size() + 1);
      return get_data(data.update_each, mapping, points, other_size);
    });
    if ((data.update_each & dealii::update_values) != 0)
      output.shape_values = dynamic_cast<const InternalData &>(*table).shape_values;
    const auto *on_demand = dynamic_cast<const FaceData<MappingTable> *>(&mapping_data);
    fill_fe_values(cell, dealii::CellSimilarity::none, rule, mapping,
                   on_demand != nullptr ? *on_demand->current : mapping_data, geometry, *table,
                   output);
  }
};

} // namespace

std::unique_ptr<dealii::FiniteElement<3>> hexahedron_face_element(unsigned degree) {
  return std::make_unique<FaceElement>(degree);
}

std::unique_ptr<dealii::Mapping<3>>
hexahedron_face_mapping(const NodeMapping<3, dealii::MappingQ<3>> &mapping) {
  return std::make_unique<FaceMapping>(mapping);
}

} // namespace saltus
