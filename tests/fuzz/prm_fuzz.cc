// Any bytes are refused with an InputError, or can be read as every type of parameter and listed.
// No file is read and no library loaded: includes are served from the input itself.

#include <saltus/input/listing.h>

#include <cstdint>
#include <cstdlib>

namespace {

using namespace saltus;

void unless_refused(const std::function<void()> &action) {
  try {
    action();
  } catch (const InputError &) {
  }
}

template <typename... Types>
void read_as(Parameters &section, const std::string &name) {
  (unless_refused([&] {
     Types value{};
     section.add(name, value, "");
   }),
   ...);
}

void declare(Parameters section, const std::string &name) {
  read_as<bool, unsigned, double, std::optional<std::uint64_t>, std::optional<Expression>,
          std::vector<int>, std::vector<double>, std::string, std::vector<std::string>,
          std::vector<Point>, std::filesystem::path, ExpressionRows>(section, name);
  std::vector<std::string> chosen;
  unless_refused([&] { section.add_choices(name, chosen, {"box", "L-shape"}, ""); });
}

void read(const std::string &bytes) {
  // A form feed ends the main file, a second one the override; the rest is every included file.
  std::istringstream stream(bytes);
  std::string main;
  std::string override;
  std::getline(std::getline(stream, main, '\f'), override, '\f');
  const std::string included(std::istreambuf_iterator<char>(stream), {});

  Document::Overrides overrides{"Plugin libraries="};
  if (!override.empty())
    overrides.insert(overrides.begin(), override);
  const auto document =
      Document::read("main.prm", overrides, [&](const std::filesystem::path &file) {
        return file == "main.prm" ? main : included;
      });
  const Parameters root = read_root(document);
  declare(root, "A");
  declare(root.subsection("Equation"), "Diffusion");
  declare(root.subsection("Mesh"), "Subdivisions");
  declare(root.model_subsection("Boundary"), "Value");
  for (const Parameters::Named &named : root.named_subsections("Boundary"))
    declare(named.parameters, "Value");
  if (values_as_prm(*document).empty() || reference_as_markdown(*document).empty())
    std::abort();
  document->finish();
}

} // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size) {
  unless_refused([&] { read({data, data + size}); });
  return 0;
}
