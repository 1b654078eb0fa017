#include "input_support.h"

#include <saltus/base/text.h>

#include <random>

namespace saltus {
namespace {

using namespace test;
using namespace std::string_literals;

/// "line: Section/Name=value" for each setting.
std::vector<std::string> settings_of(const std::string &bytes) {
  const auto document = Document::from_text(bytes);
  std::vector<std::string> lines;
  for (const Setting &setting : document->statements().settings)
    lines.push_back(concat(setting.origin.line, ": ", join(setting.section, "/"), "/", setting.name,
                           "=", setting.value));
  return lines;
}

std::string syntax_error(const std::string &bytes) {
  return refusal([&] { Document::from_text(bytes); });
}

template <typename Unit>
std::string encoded(const std::basic_string<Unit> &text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text)
    for (std::size_t i = 0; i < sizeof(Unit); ++i)
      bytes += static_cast<char>(unit >> (8 * (big_endian ? sizeof(Unit) - 1 - i : i)));
  return bytes;
}

TEST(InputSyntax, EveryEncodingGivesTheSameText) {
  const std::vector<std::string> clean{"2: /File=é𝜋.msh"};
  EXPECT_EQ(settings_of("\xEF\xBB\xBF# °C\nset File = é𝜋.msh"), clean);
  for (const bool big_endian : {false, true})
    for (const std::size_t skip_mark : {0, 1}) {
      EXPECT_EQ(
          settings_of(encoded(u"\uFEFF# °C\r\nset File = é𝜋.msh"s.substr(skip_mark), big_endian)),
          clean);
      EXPECT_EQ(
          settings_of(encoded(U"\uFEFF# °C\r\nset File = é𝜋.msh"s.substr(skip_mark), big_endian)),
          clean);
    }
  EXPECT_EQ(settings_of("# \xB0 \x85 \xE9\nset File =\xA0\xE9\x96"),
            settings_of("\nset File = é–"));
}

TEST(InputSyntax, SpacesAndLineEndingsNeverMatter) {
  const std::string clean = "subsection Boundary a b\nset Initial value = 1\nend\nset A = 2\n";
  const std::vector<std::string> spaces{" ", "  ", "\t", "\u00A0", "\u2009", " \u200B", "\uFEFF "};
  std::mt19937 random(1);
  for (const std::string ending : {"\n", "\r\n", "\r"})
    for (int trial = 0; trial < 20; ++trial) {
      std::string text;
      for (const char c : clean) {
        const std::string &space = spaces[random() % spaces.size()];
        text += c == ' ' ? space : c == '\n' ? space + ending : std::string(1, c);
      }
      EXPECT_EQ(settings_of(text), settings_of(clean));
    }
}

TEST(InputSyntax, CommentsAndContinuedLines) {
  EXPECT_THAT(settings_of("SET A = 1 + \\ # one\n# between\n  2 # two \\\n"
                          "set B = \"a #1.msh\" # it's \"b\"\nset C = x == 1 \\\n\nset D ="),
              testing::ElementsAre("1: /A=1 + 2", "4: /B=\"a #1.msh\"", "5: /C=x == 1", "7: /D="));
}

TEST(InputSyntax, MistakesNameTheLineAndTheMend) {
  expect_says(syntax_error("\nsubsection Mesh\nsubsection Time\nend"),
              {"input.prm:2:", "Mesh", "no end"});
  expect_says(syntax_error("\n\nend"), {"input.prm:3:", "closes no"});
  expect_says(syntax_error("Degree = 2"), {"'set Degree = 2'"});
  expect_says(syntax_error("subsecton Mesh"), {"'subsection'"});
  expect_says(syntax_error("set Degree 2"), {"set Name = value"});
  expect_says(syntax_error("subsection"), {"no name"});
  expect_says(syntax_error("subsection A\nend A"), {":2:", "alone"});
  expect_says(syntax_error("set A = out\\\nset B = 1"), {":2:", "backslash"});
  expect_says(syntax_error("$MeshFormat\n4.1 0 8"), {"Gmsh"});
}

TEST(InputSyntax, RefusesWhatIsNoText) {
  for (const std::string &bytes : {"\177ELF\2\1\1\0\0"s, "PK\3\4"s, "\xFF\xFE#\0\n"s, "\0"s,
                                   "\xFF\xFE\0\xD8#\0"s, "\0\0\xFE\xFF\xFF\xFF\xFF\xFF"s})
    expect_says(syntax_error(bytes), {"input.prm", "plain text"});
}

TEST(InputSyntax, RandomBytesAreReadOrRefused) {
  std::mt19937 random(2);
  const std::vector<std::string> pieces{"set ", "subsection ", "end", "\n", "\n",
                                        "=",    "\\",          "#",   "\"", "a",
                                        "\xE2", "\xF0\x9F",    "²",   "\0"s};
  int refused = 0;
  constexpr int trials = 2000;
  for (int trial = 0; trial < trials; ++trial) {
    std::string text;
    for (auto count = random() % 10; count > 0; --count)
      text += pieces[random() % pieces.size()];
    try {
      Document::from_text(text);
    } catch (const InputError &error) {
      EXPECT_THAT(error.what(), testing::StartsWith("input.prm:"));
      ++refused;
    }
  }
  EXPECT_LT(refused, trials);
}

TEST(InputFiles, PathsAreRelativeToTheFileThatNamesThem) {
  const Folder folder;
  folder.write("my parts/mesh.prm", "set File = \"a b.msh\"\nset Other = sub\\c.msh");
  const auto file = folder.write("main.prm", "subsection Mesh\ninclude my parts/mesh.prm\nend");
  Parameters mesh = read_root(Document::read(file, {"Mesh/Third=d.msh"})).subsection("Mesh");
  const auto path = [&](const char *name) {
    std::filesystem::path value;
    mesh.add(name, value, "");
    return value;
  };
  EXPECT_EQ(path("File"), folder.path / "my parts/a b.msh");
  EXPECT_EQ(path("Other"), folder.path / "my parts/sub/c.msh");
  EXPECT_EQ(path("Third"), "d.msh");
  expect_says(mesh.place("Other"), {"mesh.prm:2: Mesh/Other"});
}

TEST(InputFiles, RefusesWhatCannotBeAParameterFile) {
  const Folder folder;
  const auto error = [](const std::filesystem::path &file) {
    return refusal([&] { Document::read(file); });
  };
  expect_says(error(folder.path), {"directory"});
  expect_says(error("/dev/null"), {"device"});
  std::filesystem::resize_file(folder.write("huge.prm", ""), 5'000'000);
  expect_says(error(folder.path / "huge.prm"), {"too large", "4.0 MB"});
  expect_says(error(folder.path / "hgue.prm"), {"no such file", "'huge.prm'"});
  expect_says(error(folder.write("a.prm", "\ninclude none.prm")), {"a.prm:2:", "none.prm"});
  folder.write("b.prm", "include ./a.prm");
  expect_says(error(folder.write("a.prm", "include b.prm")), {"b.prm:1:", "includes itself"});
}

TEST(InputFiles, NestingAndRepetitionAreLimited) {
  const auto error = [](int depth, int copies) {
    const FileReader chain = [&](const std::filesystem::path &file) {
      const int level = std::stoi(file);
      return level == depth ? "" : join(std::vector(copies, concat("include ", level + 1)), "\n");
    };
    return refusal([&] { Document::read("0", {}, chain); });
  };
  expect_says(error(33, 1), {"more than 32 deep"});
  expect_says(error(30, 2), {"20,000 statements"});
  expect_says(syntax_error(join(std::vector(17, "subsection a"s), "\n")), {"more than 16 deep"});
}

} // namespace
} // namespace saltus
