#include <saltus/base/parallel.h>
#include <saltus/operators/evaluator.h>
#include <saltus/output/files.h>
#include <saltus/output/vtu.h>

#include <bit>
#include <iomanip>
#include <numeric>

namespace saltus {
namespace {

/// Pieces of this many points keep the memory for writing small.
constexpr std::size_t piece_points = 1 << 20;

template <typename T>
std::string data_array(const char *type, const std::string &name, const std::vector<T> &values,
                       int components = 1) {
  const std::string packed = deflated(bytes_of(values));
  const std::uint64_t size = values.size() * sizeof(T);
  const std::array<std::uint64_t, 4> one_block{1, size, size, packed.size()};
  return concat("<DataArray type=\"", type, "\" Name=\"", escaped(name), "\" NumberOfComponents=\"",
                components, "\" format=\"binary\">") +
         base64(bytes_of(one_block)) + base64(packed) + "</DataArray>\n";
}

std::uint8_t cell_type(Shape shape, int degree) {
  constexpr std::array<std::uint8_t, 6> linear{1, 3, 5, 9, 10, 12};
  constexpr std::array<std::uint8_t, 6> lagrange{1, 68, 69, 70, 71, 72};
  return (degree == 1 ? linear : lagrange)[static_cast<int>(shape)];
}

/// For VTK's nodes, their numbers in Rule::lattice(). Mirroring turns a left-handed simplex over.
const std::vector<unsigned> &node_order(Shape shape, int degree, bool mirrored) {
  static std::map<std::tuple<Shape, int, bool>, std::vector<unsigned>> cache;
  std::vector<unsigned> &order = cache[{shape, degree, mirrored}];
  if (!order.empty())
    return order;
  std::map<std::array<long, 3>, unsigned> numbers;
  for (const Point &x : Rule::lattice(shape, degree).points)
    numbers.emplace(std::array{std::lround(x[0] * degree), std::lround(x[1] * degree),
                               std::lround(x[2] * degree)},
                    numbers.size());
  for (const auto &node : vtk_nodes(shape, degree))
    order.push_back(numbers.at({node[mirrored ? 1 : 0], node[mirrored ? 0 : 1], node[2]}));
  return order;
}

class Piece {
public:
  Piece(const std::vector<PointField> &point_fields, const std::vector<CellField> &cell_fields)
      : point_fields_(point_fields), cell_fields_(cell_fields), values_(point_fields.size()) {}

  std::size_t size() const { return coordinates_.size() / 3; }

  void add(const CellBatch &batch, int degree, const Evaluator &values) {
    const Geometry &geometry = values.geometry();
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      for (const unsigned q :
           node_order(batch.shape(), degree,
                      is_simplex(batch.shape()) && geometry.determinant(0)[lane] < 0)) {
        for (int d = 0; d < 3; ++d)
          coordinates_.push_back(d < batch.element->dimension() ? geometry.x(d)[q][lane] : 0);
        for (std::size_t f = 0; f < values_.size(); ++f)
          values_[f].push_back(values[f][q][lane]);
      }
      cells_.push_back(batch[lane]);
      ends_.push_back(static_cast<std::int32_t>(size()));
      types_.push_back(cell_type(batch.shape(), degree));
    }
  }

  std::string text() const {
    if (cells_.empty())
      return {};
    std::vector<std::int32_t> connectivity(size());
    std::iota(connectivity.begin(), connectivity.end(), 0);
    std::string xml = concat("<Piece NumberOfPoints=\"", size(), "\" NumberOfCells=\"",
                             cells_.size(), "\">\n<Points>\n");
    xml += data_array("Float64", "Points", coordinates_, 3) + "</Points>\n<Cells>\n" +
           data_array("Int32", "connectivity", connectivity) +
           data_array("Int32", "offsets", ends_) + data_array("UInt8", "types", types_);
    xml += "</Cells>\n<PointData Scalars=\"" + escaped(point_fields_.front().name) + "\">\n";
    for (std::size_t f = 0; f < values_.size(); ++f)
      xml += data_array("Float64", point_fields_[f].name, values_[f]);
    xml += "</PointData>\n<CellData>\n";
    for (const CellField &field : cell_fields_) {
      std::vector<float> values;
      for (const std::uint32_t cell : cells_)
        values.push_back(static_cast<float>(field.values[cell]));
      xml += data_array("Float32", field.name, values);
    }
    return xml + "</CellData>\n</Piece>\n";
  }

private:
  const std::vector<PointField> &point_fields_;
  const std::vector<CellField> &cell_fields_;
  std::vector<double> coordinates_;
  std::vector<std::vector<double>> values_;
  std::vector<std::uint32_t> cells_;
  std::vector<std::int32_t> ends_;
  std::vector<std::uint8_t> types_;
};

} // namespace

void write_vtu(const std::filesystem::path &file, const DiscreteProblem &problem,
               const State &state, const std::vector<PointField> &point_fields,
               const std::vector<CellField> &cell_fields) {
  const FormulaTable<int> formulas([&](int material) {
    std::vector<Expression> outputs;
    for (const PointField &field : point_fields)
      outputs.push_back(field.formula(material));
    return outputs;
  });
  SharedFile out(file);
  const auto once = [&](const std::string &text) { out.append(parallel::rank() == 0 ? text : ""); };
  once(concat(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"",
      std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian",
      "\" header_type=\"UInt64\" "
      "compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n<FieldData>\n"
      "<DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" format=\"ascii\">",
      std::setprecision(15), state.t, "</DataArray>\n</FieldData>\n"));
  Evaluator values(problem, state);
  const auto &batches = problem.space().cell_batches();
  for (auto batch = batches.begin(); parallel::any(batch != batches.end());) {
    Piece piece(point_fields, cell_fields);
    for (; batch != batches.end() && piece.size() < piece_points; ++batch) {
      const int degree =
          std::max(batch->element->degree(), batch->map != nullptr ? batch->map->degree() : 1);
      values.run(formulas[batch->material], *batch, Rule::lattice(batch->shape(), degree));
      piece.add(*batch, degree, values);
    }
    out.append(piece.text());
  }
  once("</UnstructuredGrid>\n</VTKFile>\n");
  out.finish();
}

std::string frame_name(std::size_t number) {
  return concat("solution-", std::setw(5), std::setfill('0'), number, ".vtu");
}

std::string pvd_text(const std::vector<double> &times) {
  std::string xml =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
  for (std::size_t i = 0; i < times.size(); ++i)
    xml += concat("<DataSet timestep=\"", std::setprecision(15), times[i], R"(" part="0" file=")",
                  frame_name(i), "\"/>\n");
  return xml + "</Collection>\n</VTKFile>\n";
}

} // namespace saltus
