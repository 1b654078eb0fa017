#include <saltus/output/encoding.h>
#include <saltus/output/picture.h>

#include <zlib.h>

#include <algorithm>
#include <cmath>

// The format is four chunks around a zlib stream: less code than libpng's interface asks for.

namespace saltus {
namespace {

/// The palette holds this many colours, then the same darkened twice for lines, then a clear one.
constexpr std::size_t colours = 85;
constexpr std::array shades{1.0, 0.8, 0.55};

std::string big_endian(std::size_t value) {
  return {static_cast<char>(value >> 24U), static_cast<char>(value >> 16U),
          static_cast<char>(value >> 8U), static_cast<char>(value)};
}

std::string chunk(const std::string &type, const std::string &data) {
  const std::string body = type + data;
  return big_endian(data.size()) + body +
         big_endian(crc32_z(0, reinterpret_cast<const Bytef *>(body.data()), body.size()));
}

/// Lines fade out as the cells shrink to a few pixels.
std::size_t shade_at(const Picture &picture, std::size_t row, std::size_t column) {
  const auto differs = [&](std::size_t r, std::size_t c) {
    return r < picture.height && c < picture.width &&
           picture.cells[r * picture.width + c] != picture.cells[row * picture.width + column];
  };
  const bool across = differs(row, column + 1);
  if (!across && !differs(row + 1, column))
    return 0;
  const auto is_narrow = [&](std::size_t pixels) {
    return across ? differs(row, column - pixels) : differs(row - pixels, column);
  };
  std::size_t lines_nearby = 0;
  for (std::size_t i = 1; i < 9; ++i) {
    const std::size_t r = across ? row : row + i;
    const std::size_t c = across ? column + i : column;
    if (r + 1 < picture.height && c + 1 < picture.width)
      lines_nearby += picture.cells[r * picture.width + c] !=
                              picture.cells[r * picture.width + c + (across ? 1 : picture.width)]
                          ? 1
                          : 0;
  }
  return lines_nearby > 3 ? 0 : lines_nearby > 1 && is_narrow(4) ? 1 : 2;
}

} // namespace

std::array<std::uint8_t, 3> scale_colour(double value) {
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
  std::string palette;
  for (const double shade : shades)
    for (std::size_t i = 0; i < colours; ++i)
      for (const std::uint8_t channel : scale_colour(static_cast<double>(i) / (colours - 1)))
        palette += static_cast<char>(static_cast<std::uint8_t>(shade * channel));
  palette.append(3, '\xff');
  const std::size_t clear = shades.size() * colours;

  // A function that is constant but for rounding gets one colour.
  const double span = std::max(scale.width(), 1e-9 * scale.magnitude() + 1e-300);
  std::string rows;
  for (std::size_t row = height; row-- > 0;) {
    rows += '\0';
    for (std::size_t column = 0; column < width; ++column) {
      const std::size_t pixel = row * width + column;
      const double value = (values[pixel] - scale.low) / span;
      const std::size_t entry = std::isfinite(value)
                                    ? shade_at(*this, row, column) * colours +
                                          std::lround(std::clamp(value, 0.0, 1.0) * (colours - 1))
                                    : clear;
      if (light.empty()) {
        rows += static_cast<char>(entry);
        continue;
      }
      for (const unsigned char channel : palette.substr(3 * entry, 3))
        rows += static_cast<char>(channel * light[pixel] / 255);
      rows += entry == clear ? '\0' : '\xff';
    }
  }
  // A lit surface has too many colours for a palette.
  const char colour_type = light.empty() ? 3 : 6;
  return "\x89PNG\r\n\x1a\n" +
         chunk("IHDR",
               big_endian(width) + big_endian(height) + std::string{8, colour_type, 0, 0, 0}) +
         (light.empty() ? chunk("PLTE", palette) + chunk("tRNS", std::string(clear, '\xff') + '\0')
                        : "") +
         chunk("IDAT", deflated(rows)) + chunk("IEND", "");
}

} // namespace saltus
