#include "symmetry/trellis.hpp"

#include <array>
#include <utility>

#include "support/message.hpp"

namespace symtensor::detail {

Trellis::Trellis(std::span<const Level> levels, Code moduli, std::optional<Code> only)
    : depth_(count(levels)), sums_(count(moduli)) {
  sums_.intern(std::vector<int64_t>(moduli.size()));
  nodes_.push_back({.tuples = 1, .elements = 1});
  for (int d = depth_ - 1; d >= 0; --d) add_level(levels[d], moduli, d == 0 ? only : std::nullopt);
}

// Puts one more leg in front: the present roots become the children of new ones.
void Trellis::add_level(const Level& level, Code moduli, std::optional<Code> only) {
  struct Link {
    int parent, sector, child;
  };
  const int width = count(moduli);
  const int64_t most = int64_t{count(level.sizes)} * (only ? 1 : sums_.size());
  if (most + count(edges_) > max_table) {
    fail("the legs have more than ", max_table, " combinations of a sector and a partial charge");
  }
  std::vector<Link> links;
  links.reserve(most);
  ChargeTable parents(width);
  std::vector<int64_t> code(width);
  for (int s = 0; s < count(level.sizes); ++s) {
    if (level.sizes[s] == 0) continue;
    const Code flow = level.flows.subspan(int64_t{s} * width, width);
    if (only) {
      add_codes(moduli, *only, -1, flow, code);
      const int child = sums_.find(code);
      if (child >= 0) links.push_back({parents.intern(*only), s, first_root_ + child});
      continue;
    }
    for (int child = 0; child < sums_.size(); ++child) {
      add_codes(moduli, sums_[child], 1, flow, code);
      links.push_back({parents.intern(code), s, first_root_ + child});
    }
  }

  first_root_ = count(nodes_);
  sums_ = std::move(parents);
  nodes_.resize(first_root_ + sums_.size());
  const auto roots = std::span(nodes_).subspan(first_root_);
  for (const Link& link : links) ++roots[link.parent].edges;
  int next = count(edges_);
  for (Node& node : roots) {
    node.first_edge = next;
    next += std::exchange(node.edges, 0);
  }
  edges_.resize(next);
  for (const Link& link : links) {
    Node& node = roots[link.parent];
    const Node& child = nodes_[link.child];
    const int64_t size = level.sizes[link.sector];
    edges_[node.first_edge + node.edges++] = {link.sector, link.child, size, node.elements};
    node.tuples = capped_sum(node.tuples, child.tuples);
    node.elements = capped_sum(node.elements, capped_product(size, child.elements));
  }
}

void Trellis::for_each(int root, FunctionRef<void(std::span<const int>)> visit) const {
  std::array<int, max_order> sectors;  // Written before it is read.
  const auto descend = [&](const auto& self, const Node& node, int d) -> void {
    if (d == depth_) return visit(std::span(sectors).first(depth_));
    for (const Edge& edge : std::span(edges_).subspan(node.first_edge, node.edges)) {
      sectors[d] = edge.sector;
      self(self, nodes_[edge.child], d + 1);
    }
  };
  descend(descend, nodes_[first_root_ + root], 0);
}

}  // namespace symtensor::detail
