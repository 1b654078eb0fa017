// The colours of a Picture's pixels, and their encoding by libpng.

#include <saltus/output/picture.h>

#include <saltus/base/assertions.h>

#include <png.h>

#include <algorithm>
#include <cmath>
#include <new>

namespace saltus {
namespace {

/// How dark a pixel is drawn, as an index into `shade_factors`.
enum Shade : std::uint8_t { no_line, faint_line, full_line };
constexpr std::array shade_factors{1.0, 0.8, 0.55};

/// The palette holds the colour map once in each shade, and then a transparent entry: 256 in all,
/// the most that PNG allows.
constexpr std::size_t colours_per_shade = 85;
constexpr std::size_t transparent_entry = shade_factors.size() * colours_per_shade;

using Rgba = std::array<std::uint8_t, 4>;
constexpr std::uint8_t opaque = 255, full_brightness = 255;

std::vector<Rgba> make_palette() {
  std::vector<Rgba> palette;
  for (const double factor : shade_factors)
    for (std::size_t i = 0; i < colours_per_shade; ++i) {
      const auto colour = colour_map(static_cast<double>(i) / (colours_per_shade - 1));
      const auto shaded = [&](int c) { return static_cast<std::uint8_t>(factor * colour[c]); };
      palette.push_back({shaded(0), shaded(1), shaded(2), opaque});
    }
  palette.push_back({255, 255, 255, 0});
  return palette;
}

/// A pixel is on a line of the mesh if the one to its right or above lies in another cell. Lines
/// fade out as the cells shrink to a few pixels, where they would hide the colours.
Shade shade_at(const Picture &picture, std::size_t row, std::size_t column) {
  // Parallel lines are counted over so many pixels ahead.
  constexpr std::size_t window = 8;
  constexpr std::size_t most_lines_if_full = 1, most_lines_if_faint = 3;
  // A cell that reaches further back than this keeps its full line beside smaller cells.
  constexpr std::size_t narrow_cell = 4;

  const auto cell = [&](std::size_t r, std::size_t c) {
    return picture.cells[r * picture.width + c];
  };
  // An index below zero wraps around, and so lies outside too.
  const auto differs = [&](std::size_t r, std::size_t c) {
    return r < picture.height && c < picture.width && cell(r, c) != cell(row, column);
  };
  const bool is_vertical = differs(row, column + 1);
  if (!is_vertical && !differs(row + 1, column))
    return no_line;

  std::size_t lines_ahead = 0;
  for (std::size_t i = 1; i <= window; ++i) {
    const std::size_t r = is_vertical ? row : row + i;
    const std::size_t c = is_vertical ? column + i : column;
    if (r + 1 < picture.height && c + 1 < picture.width &&
        cell(r, c) != (is_vertical ? cell(r, c + 1) : cell(r + 1, c)))
      ++lines_ahead;
  }
  if (lines_ahead > most_lines_if_faint)
    return no_line;
  const bool is_narrow =
      is_vertical ? differs(row, column - narrow_cell) : differs(row - narrow_cell, column);
  return lines_ahead > most_lines_if_full && is_narrow ? faint_line : full_line;
}

/// The index into the palette of each pixel.
std::vector<std::uint8_t> palette_entries(const Picture &picture, const Interval &scale) {
  // A function that is constant but for rounding gets one colour.
  constexpr double least_relative_span = 1e-9, least_span = 1e-300;
  const double span = std::max(scale.width(), least_relative_span * scale.magnitude() + least_span);
  std::vector<std::uint8_t> entries(picture.values.size(), transparent_entry);
  for (std::size_t row = 0; row < picture.height; ++row)
    for (std::size_t column = 0; column < picture.width; ++column) {
      const std::size_t pixel = row * picture.width + column;
      if (const double value = (picture.values[pixel] - scale.low) / span; std::isfinite(value))
        entries[pixel] = shade_at(picture, row, column) * colours_per_shade +
                         std::lround(std::clamp(value, 0.0, 1.0) * (colours_per_shade - 1));
    }
  return entries;
}

/// `pixels` go row by row from the bottom. They are indices into `palette` or, if that is empty,
/// Rgba.
std::string encode_png(const Picture &picture, const void *pixels,
                       const std::vector<Rgba> &palette) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = picture.width;
  image.height = picture.height;
  image.format = palette.empty() ? PNG_FORMAT_RGBA : PNG_FORMAT_RGBA_COLORMAP;
  image.flags = PNG_IMAGE_FLAG_FAST;
  image.colormap_entries = palette.size();
  const png_int_32 bottom_up_stride = -static_cast<png_int_32>(PNG_IMAGE_ROW_STRIDE(image));
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  // With a valid image and a buffer of this size, only a lack of memory can fail.
  if (png_image_write_to_memory(&image, bytes.data(), &size, /*convert_to_8_bit=*/0, pixels,
                                bottom_up_stride, palette.data()) == 0)
    throw std::bad_alloc();
  bytes.resize(size);
  return bytes;
}

} // namespace

std::array<std::uint8_t, 3> colour_map(double value) {
  // Evenly spaced, from dark blue through green to pale yellow.
  constexpr std::array<std::array<double, 3>, 6> stops{{{38, 44, 112},
                                                        {42, 98, 168},
                                                        {36, 152, 172},
                                                        {96, 194, 140},
                                                        {204, 218, 100},
                                                        {255, 240, 170}}};
  const double position = std::clamp(value, 0.0, 1.0) * (stops.size() - 1);
  const std::size_t low = std::min(static_cast<std::size_t>(position), stops.size() - 2);
  std::array<std::uint8_t, 3> colour{};
  for (std::size_t c = 0; c < 3; ++c)
    colour[c] = static_cast<std::uint8_t>(
        std::lerp(stops[low][c], stops[low + 1][c], position - static_cast<double>(low)));
  return colour;
}

std::string Picture::png(const Interval &scale) const {
  SALTUS_ASSERT_SIZE(values.size(), width * height);
  // PNG has no empty image.
  if (values.empty())
    return {};
  const std::vector<Rgba> palette = make_palette();
  const std::vector<std::uint8_t> entries = palette_entries(*this, scale);
  if (brightness.empty())
    return encode_png(*this, entries.data(), palette);

  // A lit surface has too many colours for a palette.
  std::vector<Rgba> colours(entries.size());
  for (std::size_t pixel = 0; pixel < entries.size(); ++pixel) {
    colours[pixel] = palette[entries[pixel]];
    for (int c = 0; c < 3; ++c)
      colours[pixel][c] = colours[pixel][c] * brightness[pixel] / full_brightness;
  }
  return encode_png(*this, colours.data(), {});
}

} // namespace saltus
