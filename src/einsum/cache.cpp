#include "einsum/cache.hpp"

#include <list>
#include <mutex>
#include <string>
#include <unordered_map>

#include "kernels/isa.hpp"
#include "support/buffer_pool.hpp"
#include "support/fork.hpp"
#include "support/hash.hpp"
#include "support/message.hpp"
#include "symtensor/runtime.hpp"
#include "tensor/storage.hpp"

namespace symtensor {
namespace detail {
namespace {

std::uint64_t hash_of(const Request& request) {
  std::uint64_t hash = std::hash<std::string_view>()(request.subscripts);
  for (const Operand& operand : request.operands) hash = mix(hash, structure_of(*operand)->hash());
  if (request.out != nullptr) hash = mix(hash, structure_of(*request.out)->hash());
  return mix(mix(hash, static_cast<std::uint64_t>(request.dtype)), request.threads);
}

// All of a request that a plan depends on. Hashes only narrow the search.
class Key {
 public:
  Key(const Request& request, const PlanContext& context)
      : context_(context),
        subscripts_(request.subscripts),
        out_(request.out != nullptr ? structure_of(*request.out) : nullptr),
        path_(request.options.optimize),
        backend_(request.options.backend),
        dtype_(request.dtype),
        threads_(request.threads) {
    for (const Operand& operand : request.operands) {
      operands_.emplace_back(structure_of(*operand), operand->dtype());
    }
  }

  bool matches(const Request& request, const PlanContext& context) const {
    const auto same = [](const auto& known, const Operand& operand) {
      return known.second == operand->dtype() && *known.first == *structure_of(*operand);
    };
    return context_ == context && subscripts_ == request.subscripts && dtype_ == request.dtype &&
           threads_ == request.threads && backend_ == request.options.backend &&
           path_ == request.options.optimize &&
           (out_ && request.out != nullptr ? *out_ == *structure_of(*request.out)
                                           : !out_ && request.out == nullptr) &&
           std::ranges::equal(operands_, request.operands, same);
  }

 private:
  PlanContext context_;
  std::string subscripts_;
  std::vector<std::pair<StructurePtr, DType>> operands_;
  StructurePtr out_;
  Path path_;
  Backend backend_;
  DType dtype_;
  int threads_;
};

class Cache {
 public:
  // Never destroyed, so that other threads may still use it while the process exits.
  static Cache& instance() {
    static auto* const cache = new Cache;
    return *cache;
  }

  std::shared_ptr<const Plan> find(std::uint64_t hash, const Request& request,
                                   const PlanContext& context) {
    const std::scoped_lock lock(mutex_);
    for (auto [slot, end] = slots_.equal_range(hash); slot != end; ++slot) {
      if (!slot->second->key.matches(request, context)) continue;
      entries_.splice(entries_.begin(), entries_, slot->second);
      ++info_.hits;
      return slot->second->plan;
    }
    ++info_.misses;
    return nullptr;
  }

  void insert(std::uint64_t hash, Key key, std::shared_ptr<const Plan> plan) {
    // The many small allocations of a plan, beyond the tables that it counts.
    constexpr int64_t overhead_per_step = 2048;
    const int64_t bytes = plan->bytes() + overhead_per_step * count(plan->expression().steps);
    const std::scoped_lock lock(mutex_);
    if (bytes > info_.max_bytes) return;
    entries_.push_front({hash, std::move(key), std::move(plan), bytes});
    info_.bytes += bytes;
    slots_.emplace(hash, entries_.begin());
    shrink_to(info_.max_bytes);
  }

  CacheInfo info() {
    const std::scoped_lock lock(mutex_);
    info_.entries = std::ssize(entries_);
    return info_;
  }

  void clear() {
    const std::scoped_lock lock(mutex_);
    shrink_to(0);
    info_.hits = info_.misses = 0;
  }

  void set_limit(int64_t max_bytes) {
    const std::scoped_lock lock(mutex_);
    shrink_to(info_.max_bytes = max_bytes);
  }

 private:
  struct Entry {
    std::uint64_t hash;
    Key key;
    std::shared_ptr<const Plan> plan;
    int64_t bytes;
  };

  void shrink_to(int64_t bytes) {
    while (info_.bytes > bytes) {
      const auto oldest = std::prev(entries_.end());
      for (auto [slot, end] = slots_.equal_range(oldest->hash); slot != end; ++slot) {
        if (slot->second != oldest) continue;
        slots_.erase(slot);
        break;
      }
      info_.bytes -= oldest->bytes;
      entries_.pop_back();
    }
  }

  std::mutex& mutex_ = mutex_of<Cache>();
  /// Most recently used first.
  std::list<Entry> entries_;
  std::unordered_multimap<std::uint64_t, std::list<Entry>::iterator> slots_;
  CacheInfo info_ = {.max_bytes = int64_t{32} << 20};
};

}  // namespace

std::shared_ptr<const Plan> cached(const Request& request, const PlanContext& context,
                                   FunctionRef<std::shared_ptr<const Plan>()> build) {
  const std::uint64_t hash = hash_of(request);
  if (auto known = Cache::instance().find(hash, request, context)) return known;
  std::shared_ptr<const Plan> plan = build();
  Cache::instance().insert(hash, Key(request, context), plan);
  return plan;
}

std::shared_ptr<const LocalPlan> plan_for(const Request& request) {
  return std::static_pointer_cast<const LocalPlan>(cached(request, {}, [&] {
    return std::make_shared<const LocalPlan>(request, *active_isa().kernels);
  }));
}

}  // namespace detail

CacheInfo cache_info() { return detail::Cache::instance().info(); }

void clear_cache() {
  detail::Cache::instance().clear();
  detail::empty_pool();
}

void set_cache_limit(std::int64_t max_bytes) {
  if (max_bytes < 0) detail::fail("set_cache_limit: the limit must be 0 or more, got ", max_bytes);
  detail::Cache::instance().set_limit(max_bytes);
}

}  // namespace symtensor
