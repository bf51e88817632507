#include "oracle.hpp"

#include <algorithm>

namespace oracle {
namespace {

using std::int64_t;
using std::size_t;

constexpr double shift = 0.0516775;

int64_t length(const Axis& axis) {
  int64_t total = 0;
  for (const auto& [charge, size] : axis) total += size;
  return total;
}

// A crystal has unit reciprocal vectors, and a k-point holds the mesh's shift `shifts` times.
st::Charge label(const World& world, const Code& code, int shifts) {
  if (!world.crystal) return st::Charge(code);
  std::vector<double> point;
  point.reserve(code.size());
  for (size_t f = 0; f < code.size(); ++f) {
    point.push_back(static_cast<double>(code[f]) / static_cast<double>(world.moduli[f]) +
                    shifts * shift);
  }
  return st::Charge::kpoint(point);
}

st::Group group_of(const World& world) {
  if (!world.crystal) return st::Group(world.moduli);
  std::vector<std::vector<double>> rows(world.moduli.size(),
                                        std::vector<double>(world.moduli.size()));
  for (size_t f = 0; f < rows.size(); ++f) rows[f][f] = 1;
  return st::Group::crystal(rows);
}

// The dense offsets in `term` of all values of `indices`, in C order.
std::vector<int64_t> offsets(const std::string& indices, const std::string& term,
                             const Axes& axes) {
  std::vector<int64_t> all = {0};
  for (const char index : indices) {
    int64_t stride = term.find(index) == std::string::npos ? 0 : 1;
    for (size_t later = term.find(index) + 1; stride > 0 && later < term.size(); ++later) {
      stride *= length(axes.at(term[later]));
    }
    std::vector<int64_t> longer;
    for (const int64_t offset : all) {
      for (int64_t i = 0; i < length(axes.at(index)); ++i) longer.push_back(offset + i * stride);
    }
    all = longer;
  }
  return all;
}

}  // namespace

Axis random_axis(std::mt19937& rng, const World& world, bool equal) {
  std::vector<Code> charges = {{}};
  for (const int64_t n : world.moduli) {
    std::vector<Code> longer;
    for (const Code& charge : charges) {
      for (int64_t q = -1; q < (n == 0 ? 3 : n) - 1; ++q) {
        longer.push_back(charge);
        longer.back().push_back(q);
      }
    }
    charges = longer;
  }
  std::ranges::shuffle(charges, rng);
  charges.resize(std::min<size_t>(charges.size(), 2 + rng() % 3));
  const auto common = static_cast<int64_t>(1 + rng() % 2);
  Axis axis;
  for (const Code& charge : charges) {
    axis.emplace_back(charge, equal || axis.empty() ? common : static_cast<int64_t>(rng() % 4));
  }
  return axis;
}

Sample random_sample(std::mt19937& rng, const World& world, const Axes& axes,
                     const std::string& indices, const std::string& signs, st::DType dtype) {
  const size_t rank = world.moduli.size();
  std::vector<st::Leg> legs;
  st::Shape shape;
  Code total(rank);
  int shifts = 0;
  // For each dense element, the signed sum of its charges.
  Code sums(rank);
  for (size_t mode = 0; mode < indices.size(); ++mode) {
    const Axis& axis = axes.at(indices[mode]);
    const int sign = signs[mode] == '+' ? 1 : -1;
    std::vector<st::Sector> sectors;
    for (const auto& [charge, size] : axis) sectors.push_back({label(world, charge, 1), size});
    legs.emplace_back(group_of(world), sectors, sign);
    shape.push_back(length(axis));
    shifts += sign;
    for (size_t f = 0; f < rank; ++f) total[f] += sign * axis[0].first[f];
    Code longer;
    for (size_t element = 0; element < sums.size(); element += rank) {
      for (const auto& [charge, size] : axis) {
        for (size_t i = 0; i < size * rank; ++i) {
          longer.push_back(sums[element + i % rank] + sign * charge[i % rank]);
        }
      }
    }
    sums = longer;
  }

  // Multiples of 1/64 are exact in every element type.
  const auto draw = [&] { return static_cast<double>(rng() % 129) / 64 - 1; };
  Values dense(sums.size() / rank);
  for (size_t element = 0; element < dense.size(); ++element) {
    bool allowed = true;
    for (size_t f = 0; f < rank; ++f) {
      const int64_t excess = sums[element * rank + f] - total[f];
      allowed = allowed && (world.moduli[f] == 0 ? excess : excess % world.moduli[f]) == 0;
    }
    if (allowed) dense[element] = {draw(), st::is_complex(dtype) ? draw() : 0};
  }
  const st::Tensor whole = st::from_dense(
      st::Array(dense, shape), legs, indices.empty() ? st::Charge() : label(world, total, shifts));
  return {st::is_complex(dtype) ? whole.astype(dtype) : st::real(whole).astype(dtype), dense};
}

Values contract(const std::string& subscripts, const Axes& axes, const Values& a, const Values& b) {
  const size_t comma = subscripts.find(',');
  const size_t arrow = subscripts.find("->");
  const std::string in_a = subscripts.substr(0, comma);
  const std::string in_b = subscripts.substr(comma + 1, arrow - comma - 1);
  const std::string in_c = subscripts.substr(arrow + 2);
  std::string only_b;
  std::ranges::copy_if(in_b, std::back_inserter(only_b),
                       [&](char index) { return in_a.find(index) == std::string::npos; });

  const auto a_to_b = offsets(in_a, in_b, axes);
  const auto a_to_c = offsets(in_a, in_c, axes);
  const auto rest_to_b = offsets(only_b, in_b, axes);
  const auto rest_to_c = offsets(only_b, in_c, axes);
  Values c(offsets(in_c, in_c, axes).size());
  for (size_t i = 0; i < a.size(); ++i) {
    for (size_t j = 0; j < rest_to_b.size() && a[i] != 0.0; ++j) {
      c[a_to_c[i] + rest_to_c[j]] += a[i] * b[a_to_b[i] + rest_to_b[j]];
    }
  }
  return c;
}

Values dense_of(const st::Tensor& tensor) {
  return tensor.to_dense().to_vector<std::complex<double>>();
}

testing::AssertionResult matches(const st::Tensor& actual, const Values& expected) {
  const Values values = dense_of(actual);
  if (values.size() != expected.size()) {
    return testing::AssertionFailure()
           << values.size() << " elements, expected " << expected.size();
  }
  double scale = 1;
  for (const auto value : expected) {
    scale = std::max(scale, std::abs(value.real()) + std::abs(value.imag()));
  }
  const bool single =
      actual.dtype() == st::DType::float32 || actual.dtype() == st::DType::complex64;
  const double tolerance = (single ? 1e-5 : 1e-13) * scale;
  for (size_t i = 0; i < values.size(); ++i) {
    if (std::norm(values[i] - expected[i]) <= tolerance * tolerance) continue;
    return testing::AssertionFailure()
           << "element " << i << " is " << values[i] << ", expected " << expected[i];
  }
  return testing::AssertionSuccess();
}

}  // namespace oracle
