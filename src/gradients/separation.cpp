#include "gradients/separation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tensor/element.hpp"

namespace symtensor::detail {

Separation::Separation(DType dtype, double largest)
    : epsilon_(epsilon(dtype)), hair_(std::sqrt(epsilon_)), largest_(largest > 0 ? largest : 1) {}

bool Separation::is_zero(double value) const {
  return std::abs(value) <= hair_ * std::sqrt(hair_) * largest_;
}

// Each keeps its mean, and gets the width of a hair.
void Separation::spread_multiplets(std::span<double> values, double direction) const {
  const auto is_apart = [&](double a, double b) {
    return std::abs(a - b) > hair_ / 64 * std::abs(a);
  };
  for (auto first = values.begin(); first != values.end();) {
    auto end = std::adjacent_find(first, values.end(), is_apart);
    if (end != values.end()) ++end;
    const auto size = static_cast<double>(end - first);
    const double mean = std::accumulate(first, end, 0.0) / size;
    for (double k = 0; first != end; ++first, ++k) {
      if (size > 1) *first = mean + direction * hair_ * std::abs(mean) * (k / (size - 1) - 0.5);
    }
  }
}

void Separation::separate_singular_values(std::span<double> values) const {
  const double floor = 4 * epsilon_ * largest_;
  const auto zeros = std::ranges::count_if(values, [&](double value) { return value <= floor; });
  for (int64_t k = 0; k < zeros; ++k) {
    values[values.size() - 1 - k] = floor * static_cast<double>(k + 1) / static_cast<double>(zeros);
  }
  spread_multiplets(values, -1);
}

void Separation::separate_eigenvalues(std::span<double> values) const {
  const auto is_noise = [&](double value) { return std::abs(value) <= 64 * epsilon_ * largest_; };
  const auto first = std::ranges::find_if(values, is_noise);
  const auto zeros = std::ranges::count_if(values, is_noise);
  for (int64_t k = 0; k < zeros && zeros > 1; ++k) {
    first[k] = hair_ * largest_ * static_cast<double>(k + 1) / static_cast<double>(zeros);
  }
  spread_multiplets(values, +1);
}

Separation::Quotient Separation::judge(double numerator, double gap, double terms,
                                       double typical) const {
  gap = std::abs(gap);
  if (gap > 2 * hair_ * largest_) return Quotient::regular;
  if (numerator <= hair_ * terms && is_zero(gap)) return Quotient::noise;
  const double margin = std::sqrt(hair_);
  const bool is_large = numerator > margin * terms && numerator * margin > typical * gap;
  return is_large ? Quotient::singular : gap > 0 ? Quotient::regular : Quotient::noise;
}

}  // namespace symtensor::detail
