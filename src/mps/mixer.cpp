#include "mps/mixer.hpp"

#include "su2/reduced_matrix.hpp"
#include "tensor/packed.hpp"

namespace symtensor::detail {
namespace {

// What a ReducedMatrix is with SU(2): the elements of a tensor, for which no signs arise.
class UngradedMatrix {
 public:
  UngradedMatrix(const Tensor& tensor, const std::vector<int>& /*left*/)
      : legs_(tensor.legs()), group_(tensor.group()) {
    std::vector<Leg> legs;
    legs.reserve(legs_.size());
    for (const Leg& leg : legs_) legs.push_back(in_group(leg, Group(group_.moduli())));
    matrices_ = on_legs(tensor, std::move(legs));
  }

  const Tensor& matrices() const { return matrices_; }
  static Truncation counting_states(Truncation truncation, bool /*of_rows*/) { return truncation; }
  Tensor left_factor(const Tensor& factor) const {
    return on_legs(factor, {legs_[0], legs_[1], in_group(factor.legs()[2], group_)});
  }
  Tensor right_factor(const Tensor& factor) const {
    return on_legs(factor, {in_group(factor.legs()[0], group_), legs_[2], legs_[3]});
  }

 private:
  Leg in_group(const Leg& leg, const Group& group) const {
    return group_.is_fermionic() && !leg.is_plain() ? Leg(group, leg.sectors(), leg.sign()) : leg;
  }
  static Tensor on_legs(const Tensor& tensor, std::vector<Leg> legs) {
    const Tensor packed = laid_out_as(tensor, Structure::make(tensor.legs(), tensor.total()));
    return Access::make<Tensor>(Structure::make(std::move(legs), tensor.total()),
                                Access::storage(packed));
  }

  std::vector<Leg> legs_;
  Group group_;
  Tensor matrices_;
};

}  // namespace

template <class T>
TwoSites<T> split_with_mixer(const T& pair, const T& images, double weight, bool rightwards,
                             const Truncation& truncation) {
  using Matrix = std::conditional_t<std::is_same_v<T, Tensor>, UngradedMatrix, ReducedMatrix>;
  const Matrix matrix(pair, {0, 1}), of_images(images, {0, 1});
  const Tensor& m = matrix.matrices();
  const std::vector<int> rows = numbers(m.ndim() / 2),
                         columns = numbers(m.ndim() / 2, m.ndim() / 2);
  const auto density_of = [&](const Tensor& x) {
    return rightwards ? tensordot(x, x.conj(), columns, columns)
                      : tensordot(x.conj(), x, rows, rows);
  };
  Tensor density = density_of(m);
  add_scaled(density, weight, density_of(of_images.matrices()));
  const Tensor vectors = eigh(density, rows, matrix.counting_states(truncation, rightwards)).V;
  if (rightwards) {
    return {matrix.left_factor(vectors),
            matrix.right_factor(tensordot(vectors.conj(), m, rows, rows))};
  }
  std::vector<int> bond_first = numbers(vectors.ndim(), -1);
  return {matrix.left_factor(tensordot(m, vectors, columns, rows)),
          matrix.right_factor(vectors.conj().transpose(bond_first))};
}

template TwoSites<Tensor> split_with_mixer(const Tensor&, const Tensor&, double, bool,
                                           const Truncation&);
template TwoSites<su2::Tensor> split_with_mixer(const su2::Tensor&, const su2::Tensor&, double,
                                                bool, const Truncation&);

}  // namespace symtensor::detail
