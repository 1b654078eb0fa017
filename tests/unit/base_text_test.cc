#include <saltus/base/text.h>

#include <gtest/gtest.h>

namespace saltus {
namespace {

using Words = std::vector<std::string>;

TEST(Text, SplitsTrimsAndJoins) {
  EXPECT_EQ(split(" a b ,, c,"), (Words{"a b", "", "c", ""}));
  EXPECT_EQ(split(" \t"), Words{});
  EXPECT_EQ(join({"a", "", "c"}, "/"), "a//c");
  EXPECT_EQ(lower_case("L-Shape É"), "l-shape É");
}

TEST(Text, SuggestsTheWordAfterAnyOneSlip) {
  const Words names{"Diffusion", "Source", "Capacity", "left", "right", "Refinements"};
  for (const std::string &name : names)
    for (std::size_t i = 0; i + 1 < name.size(); ++i) {
      std::string swapped = name;
      std::swap(swapped[i], swapped[i + 1]);
      EXPECT_EQ(closest(swapped, names), name);
      EXPECT_EQ(closest(std::string(name).erase(i, 1), names), name);
      EXPECT_EQ(closest(std::string(name).insert(i, "q"), names), name);
    }
  EXPECT_EQ(closest("Source term", names), "Source");
  EXPECT_EQ(closest("Viscosity", names), std::nullopt);
  EXPECT_EQ(suggestion("", names), "");
}

TEST(Text, RoundsBeforeItChoosesTheUnit) {
  EXPECT_EQ(format_bytes(999), "999 B");
  EXPECT_EQ(format_bytes(999'800), "1.0 MB");
  EXPECT_EQ(format_bytes(12.4e9), "12 GB");
  EXPECT_EQ(format_duration(0.012), "12 ms");
  EXPECT_EQ(format_duration(59.8), "1 min 0 s");
  EXPECT_EQ(format_duration(3599.9), "1 h 0 min");
  EXPECT_EQ(format_count(123), "123");
  EXPECT_EQ(format_count(1234567), "1,234,567");
  EXPECT_EQ(format_point({0.5, -0.0, 7}, 2), "(0.5, 0)");
}

} // namespace
} // namespace saltus
