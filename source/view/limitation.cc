#include <saltus/view/limitation.h>

#include <algorithm>

namespace saltus {

std::string view_limitation(const Mesh &mesh, bool degree_varies) {
  const CoarseMesh &coarse = mesh.coarse();
  const Shape shape = coarse.cells.front().shape;
  if (degree_varies)
    return "a varying degree";
  if (std::any_of(coarse.cells.begin(), coarse.cells.end(),
                  [&](const CoarseMesh::Cell &cell) { return cell.shape != shape; }))
    return "triangles beside quadrilaterals";
  if (is_simplex(shape) && mesh.has_hanging_faces())
    return "hanging faces between simplices";
  if (is_simplex(shape) && coarse.periodic != std::array<bool, 3>{})
    return "periodic faces between simplices";
  if (!coarse.periodic_twins.empty())
    return "the periodic faces of a file";
  return {};
}

} // namespace saltus
