#pragma once

#include "node_mapping.h"

#include <deal.II/fe/fe.h>
#include <deal.II/fe/mapping_q.h>

namespace saltus {

/// Stand-ins for FE_DGQ and MappingQ in FEInterfaceValues, with the same results. They tabulate
/// only the faces that are met: see PlacementTables. The mapping needs this element beside it, and
/// the flag update_JxW_values.
/// @{
std::unique_ptr<dealii::FiniteElement<3>> hexahedron_face_element(unsigned degree);
std::unique_ptr<dealii::Mapping<3>>
hexahedron_face_mapping(const NodeMapping<3, dealii::MappingQ<3>> &mapping);
/// @}

} // namespace saltus
