#include "thumbnails.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <vector>

namespace segtool::thumbnails {
namespace {

constexpr int area = width * height, block_area = block_width * block_height;
constexpr int margin = 4;             // pixels by which a matched block may leave the picture
constexpr int levels = 5, bins = 128;  // of a colour histogram: levels³, rounded up
constexpr float noise = 1;            // in levels of 255

uint8_t to_byte(float x) { return uint8_t(int(std::min(std::max(x, 0.f), 255.f) + 0.5f)); }

// The sum of absolute differences. Compilers have one instruction for it, unless they unroll first.
template <int Count>
inline int difference(const uint8_t* a, const uint8_t* b) {
    int sum = 0;
#pragma GCC unroll 1
    for (int i = 0; i < Count; ++i) sum += std::abs(a[i] - b[i]);
    return sum;
}

// The source pixels that one output pixel covers, with their shares.
struct Taps {
    std::vector<Index> firsts;
    std::vector<float> weights;
    Index count;

    Taps(Index from, Index to) : count(std::min(from, (from + to - 1) / to + (from % to != 0))) {
        const double step = double(from) / to;
        for (Index i = 0; i < to; ++i) {
            firsts.push_back(std::min(i * from / to, from - count));
            for (Index at = firsts[i]; at < firsts[i] + count; ++at)
                weights.push_back(std::max(0., std::min<double>(at + 1, (i + 1) * step) - std::max<double>(at, i * step)) / step);
        }
    }
};

struct Match {
    int cost, dx, dy;
};

// Local contrast, (grey − local mean) / local deviation, which a change of light leaves alone.
template <int Width, int Height, int Margin>
struct Relief {
    static constexpr int columns = Width + 2 * Margin - block_width + 1, rows = Height + 2 * Margin;
    // A strip for each column at which a block may start, so that every block is contiguous.
    uint8_t strips[columns][rows][block_width];

    // Returns the mean size of the detail before it is normalised.
    float fill(const float* grey, float floor) {
        float detail[Width * Height], size[Width * Height], local[Width * Height], sums[Width] = {}, total = 0;
        blur(grey, local);
        for (int i = 0; i < Width * Height; ++i) size[i] = std::abs(detail[i] = grey[i] - local[i]);
        blur(size, local);
        for (int y = -Margin; y < Height + Margin; ++y) {
            uint8_t row[Width + 2 * Margin];
            const int at = std::clamp(y, 0, Height - 1) * Width;
            for (int x = 0; x < Width; ++x) row[Margin + x] = to_byte(128 + 48 * detail[at + x] / (local[at + x] + floor));
            std::fill_n(row, Margin, row[Margin]);
            std::fill_n(row + Margin + Width, Margin, row[Margin + Width - 1]);
            for (int x = 0; x < columns; ++x) std::memcpy(strips[x][y + Margin], row + x, block_width);
        }
        for (int y = 0; y < Height; ++y)
            for (int x = 0; x < Width; ++x) sums[x] += size[y * Width + x];
        for (float sum : sums) total += sum;
        return total / (Width * Height);
    }

    const uint8_t* block(int x, int y) const { return &strips[0][0][0] + ((x + Margin) * rows + y + Margin) * block_width; }

    // Improves `best` for a block from (x, y) of another picture, among the steps within reach of (dx, dy).
    void search(const uint8_t* wanted, int x, int y, int dx, int dy, int reach_x, int reach_y, Match& best) const {
        const int left = std::max(dx - reach_x, -Margin - x), right = std::min(dx + reach_x, Width + Margin - block_width - x);
        const int top = std::max(dy - reach_y, -Margin - y), bottom = std::min(dy + reach_y, Height + Margin - block_height - y);
        for (int u = left; u <= right; ++u)
            for (int v = top; v <= bottom; ++v)
                if (const int cost = difference<block_area>(wanted, block(x + u, y + v)); cost < best.cost) best = {cost, u, v};
    }

    // A 5×5 box filter that repeats the border.
    static void blur(const float* plane, float* blurred) {
        for (int y = 0; y < Height; ++y) {
            float sums[Width + 4] = {};
            for (int v = y - 2; v <= y + 2; ++v)
                for (int x = 0; x < Width; ++x) sums[x + 2] += plane[std::clamp(v, 0, Height - 1) * Width + x];
            sums[0] = sums[1] = sums[2];
            sums[Width + 3] = sums[Width + 2] = sums[Width + 1];
            for (int x = 0; x < Width; ++x) blurred[y * Width + x] = (sums[x] + sums[x + 1] + sums[x + 2] + sums[x + 3] + sums[x + 4]) * 0.04f;
        }
    }
};

// Adds a colour, with channels from 0 to 1, to the eight bins around it.
void count_colour(const float* colour, float* histogram) {
    int bin = 0;
    float upper[3];
    for (int c = 0; c < 3; ++c) {
        const float place = std::min(std::max(colour[c], 0.f), 0.9999f) * (levels - 1);
        upper[c] = place - int(place);
        bin = bin * levels + int(place);
    }
    for (int r = 0; r < 2; ++r)
        for (int g = 0; g < 2; ++g) {
            const float weight = (r ? upper[0] : 1 - upper[0]) * (g ? upper[1] : 1 - upper[1]);
            float* pair = histogram + bin + (r * levels + g) * levels;
            pair[0] += weight * (1 - upper[2]);
            pair[1] += weight * upper[2];
        }
}

float hellinger(const float* a, const float* b, int count) {
    float sums[8] = {}, total = 0;
    for (int i = 0; i < count; i += 8)
        for (int k = 0; k < 8; ++k) sums[k] += (a[i + k] - b[i + k]) * (a[i + k] - b[i + k]);
    for (float sum : sums) total += sum;
    return std::sqrt(total / 2);
}

// All that is computed once for a picture.
struct Prepared {
    const uint8_t* colours;
    uint8_t standardised[picture_size];  // each channel with mean 128 and mean deviation 32
    Relief<width, height, margin> fine;
    Relief<width / 2, height / 2, margin / 2> coarse;
    // Square roots of histograms: of the colours, of those in each quadrant, and of the standardised colours.
    float whole[bins], quadrants[4 * bins], relative[bins];

    void fill(const uint8_t* picture, float* terms) {
        constexpr int row = 3 * width;
        colours = picture;
        float sums[row] = {}, deviations[row] = {}, means[row], gains[row], mean[3] = {}, deviation[3] = {};
        for (int y = 0; y < height; ++y)
            for (int i = 0; i < row; ++i) sums[i] += picture[y * row + i];
        for (int i = 0; i < row; ++i) mean[i % 3] += sums[i];
        for (int i = 0; i < row; ++i) means[i] = mean[i % 3] / area;
        for (int y = 0; y < height; ++y)
            for (int i = 0; i < row; ++i) deviations[i] += std::abs(picture[y * row + i] - means[i]);
        for (int i = 0; i < row; ++i) deviation[i % 3] += deviations[i];
        for (int i = 0; i < row; ++i) gains[i] = 32 / (deviation[i % 3] / area + noise);
        for (int y = 0; y < height; ++y)
            for (int i = 0; i < row; ++i) standardised[y * row + i] = to_byte(128 + gains[i] * (picture[y * row + i] - means[i]));
        const float spread = (deviation[0] + deviation[1] + deviation[2]) / (3 * area);

        float grey[area], halved[area / 4];
        for (int i = 0; i < area; ++i) grey[i] = (picture[3 * i] + picture[3 * i + 1] + picture[3 * i + 2]) * (1.f / 3);
        for (int y = 0; y < height / 2; ++y)
            for (int x = 0; x < width / 2; ++x) {
                const float* at = grey + 2 * (y * width + x);
                halved[y * width / 2 + x] = (at[0] + at[1] + at[width] + at[width + 1]) / 4;
            }
        std::copy_n(means, 3, terms);
        terms[3] = spread;
        terms[4] = fine.fill(grey, noise + 0.15f * spread);
        coarse.fill(halved, noise + 0.3f * spread);
        fill_histograms(means, gains, std::max({means[0], means[1], means[2]}) + 3 * spread);
    }

    void fill_histograms(const float* means, const float* gains, float brightest) {
        // A dim picture is brightened, or its colours would all share a bin.
        const float scale = 1 / std::clamp(1.5f * brightest, 32.f, 255.f);
        std::fill_n(quadrants, 4 * bins, 0.f);
        std::fill_n(relative, bins, 0.f);
        for (int y = 0; y < height; y += 2)
            for (int x = 0; x < width; x += 2) {
                const uint8_t* at = colours + 3 * (y * width + x);
                float colour[3], standard[3];
                for (int c = 0; c < 3; ++c) {
                    const float value = (at[c] + at[c + 3] + at[c + 3 * width] + at[c + 3 * width + 3]) * 0.25f;
                    colour[c] = value * scale;
                    standard[c] = 0.5f + (value - means[c]) * gains[c] * (1.f / 128);
                }
                count_colour(colour, quadrants + bins * (2 * (y >= height / 2) + (x >= width / 2)));
                count_colour(standard, relative);
            }
        constexpr float share = 4.f / area;
        for (int i = 0; i < bins; ++i) {
            whole[i] = std::sqrt(share * (quadrants[i] + quadrants[bins + i] + quadrants[2 * bins + i] + quadrants[3 * bins + i]));
            relative[i] = std::sqrt(share * relative[i]);
        }
        for (float& count : quadrants) count = std::sqrt(share * count);
    }
};

using Colours = std::array<uint8_t, 3 * block_area>;

// The block at (x, y), moved inside the picture if it is not.
Colours block_of(const uint8_t* picture, int x, int y) {
    Colours block;
    picture += 3 * (std::clamp(y, 0, height - block_height) * width + std::clamp(x, 0, width - block_width));
    for (int row = 0; row < block_height; ++row) std::memcpy(&block[3 * block_width * row], picture + 3 * width * row, 3 * block_width);
    return block;
}

float mean_difference(const Colours& a, const Colours& b) { return difference<3 * block_area>(a.data(), b.data()) * (1.f / (3 * block_area)); }

// Block matching from coarse to fine: where each block of `b` came from in `a`, and what differs all the same.
void compare_pair(const Prepared& a, const Prepared& b, float* of_pair, float* of_blocks) {
    constexpr int across = width / block_width;
    uint8_t plain[block_area];
    std::fill_n(plain, block_area, 128);
    Match parents[block_count / 4];
    int cost = 0, energy = block_count * block_area;
    for (int i = 0; i < block_count / 4; ++i) {
        const int x = i % (across / 2) * block_width, y = i / (across / 2) * block_height;
        const uint8_t *wanted = b.coarse.block(x, y), *unmoved = a.coarse.block(x, y);
        parents[i] = {difference<block_area>(wanted, unmoved), 0, 0};
        a.coarse.search(wanted, x, y, 0, 0, 8, 5, parents[i]);
        cost += parents[i].cost;
        energy += difference<block_area>(wanted, plain) + difference<block_area>(unmoved, plain);
    }
    of_pair[0] = hellinger(a.whole, b.whole, bins);
    of_pair[1] = hellinger(a.quadrants, b.quadrants, 4 * bins);
    of_pair[2] = hellinger(a.relative, b.relative, bins);
    of_pair[3] = float(cost) / energy;

    for (int i = 0; i < block_count; ++i) {
        const int x = i % across * block_width, y = i / across * block_height;
        const uint8_t *wanted = b.fine.block(x, y), *unmoved = a.fine.block(x, y);
        const Match parent = parents[i / across / 2 * (across / 2) + i % across / 2];
        const int still = difference<block_area>(wanted, unmoved);
        Match best{still, 0, 0};
        a.fine.search(wanted, x, y, 0, 0, 3, 2, best);
        if (std::abs(parent.dx) > 1 || parent.dy) a.fine.search(wanted, x, y, 2 * parent.dx, 2 * parent.dy, 2, 1, best);

        const Colours now = block_of(b.colours, x, y), before = block_of(a.colours, x, y), moved = block_of(a.colours, x + best.dx, y + best.dy);
        const Colours standard = block_of(b.standardised, x, y);
        const float change = mean_difference(now, before), residual = mean_difference(now, moved);
        const Colours& source = residual < change ? moved : before;
        int16_t columns[3 * block_width] = {};
        for (int row = 0; row < block_height; ++row)
            for (int k = 0; k < 3 * block_width; ++k) columns[k] += now[3 * block_width * row + k] - source[3 * block_width * row + k];
        int shift[3] = {};
        for (int k = 0; k < 3 * block_width; ++k) shift[k % 3] += columns[k];
        constexpr float mean = 1.f / block_area;
        const float terms[block_terms] = {
            change,
            std::min(change, residual),
            std::min(mean_difference(standard, block_of(a.standardised, x, y)),
                     mean_difference(standard, block_of(a.standardised, x + best.dx, y + best.dy))),
            still * mean,
            best.cost * mean,
            (difference<block_area>(wanted, plain) + difference<block_area>(unmoved, plain)) * mean,
            float(best.dx),
            float(best.dy),
            shift[0] * mean,
            shift[1] * mean,
            shift[2] * mean,
        };
        for (int k = 0; k < block_terms; ++k) of_blocks[k * block_count + i] = terms[k];
    }
}

}  // namespace

void shrink(const uint8_t* images, Index count, Index image_height, Index image_width, Box box, uint8_t* pictures) {
    const Taps down(box.height, height), across(box.width, width);
    const Index stride = 3 * image_width, length = 3 * box.width;
    std::vector<float> row(length + 1);  // a pixel is read as four numbers
    for (Index n = 0; n < count; ++n)
        for (int y = 0; y < height; ++y, pictures += 3 * width) {
            const uint8_t* source = images + (n * image_height + box.top + down.firsts[y]) * stride + 3 * box.left;
            float* __restrict sums = row.data();
            std::fill_n(sums, length, 0.f);
            for (Index k = 0; k < down.count; ++k) {
                const float weight = down.weights[y * down.count + k];
                for (Index i = 0; i < length; ++i) sums[i] += weight * source[k * stride + i];
            }
            float shrunk[3 * width + 1];
            for (int x = 0; x < width; ++x) {
                typedef float Pixel __attribute__((vector_size(16)));
                Pixel sum = {}, pixel;
                for (Index k = 0; k < across.count; ++k) {
                    std::memcpy(&pixel, sums + 3 * (across.firsts[x] + k), sizeof pixel);
                    sum += across.weights[x * across.count + k] * pixel;
                }
                std::memcpy(shrunk + 3 * x, &sum, sizeof sum);
            }
            for (int i = 0; i < 3 * width; ++i) pictures[i] = to_byte(shrunk[i]);
        }
}

void compare(const uint8_t* pictures, Index count, const int32_t* lags, Index lag_count, float* of_pictures, float* of_pairs, float* of_blocks) {
    // A ring of the latest pictures, which stays in the cache.
    std::vector<Prepared> ring(1 + *std::max_element(lags, lags + lag_count));
    for (Index i = 0; i < count; ++i) {
        Prepared& now = ring[i % ring.size()];
        now.fill(pictures + i * picture_size, of_pictures + i * picture_terms);
        for (Index k = 0; k < lag_count; ++k) {
            const Index pair = k * count + i;
            compare_pair(ring[std::max<Index>(i - lags[k], 0) % ring.size()], now, of_pairs + pair * pair_terms,
                         of_blocks + pair * block_terms * block_count);
        }
    }
}

void measure_blend(const uint8_t* first, const uint8_t* middle, const uint8_t* last, float* terms) {
    uint8_t average[picture_size], between[picture_size], nearer[picture_size];
    for (int i = 0; i < picture_size; ++i) {
        const uint8_t low = std::min(first[i], last[i]), high = std::max(first[i], last[i]);
        average[i] = (low + high + 1) >> 1;
        between[i] = std::min(std::max(middle[i], low), high);
        nearer[i] = middle[i] < average[i] ? low : high;
    }
    terms[0] = float(difference<picture_size>(first, last)) / picture_size;
    terms[1] = float(difference<picture_size>(middle, average)) / picture_size;
    terms[2] = float(difference<picture_size>(middle, between)) / picture_size;
    terms[3] = float(difference<picture_size>(middle, nearer)) / picture_size;
}

}  // namespace segtool::thumbnails
