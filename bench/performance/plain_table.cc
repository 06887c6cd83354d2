// The baseline for the table builder: the same combinations, put one by one into a std::unordered_map.
#include <cstddef>
#include <cstdint>
#include <unordered_map>

namespace {

struct Entry {
    uint8_t logical_class;
    uint8_t weight;
};

struct Builder {
    const uint64_t *keys;
    const uint8_t *classes;
    size_t count;
    std::unordered_map<uint64_t, Entry> table;
    bool distinguishable = true;

    void add(size_t first, int left, uint64_t key, Entry entry) {
        if (left == 0) {
            distinguishable &=
                table.try_emplace(key, entry).first->second.logical_class == entry.logical_class;
            return;
        }
        for (size_t i = first; i < count; i++) {
            add(i + 1, left - 1, key ^ keys[i], {uint8_t(entry.logical_class ^ classes[i]), entry.weight});
        }
    }
};

} // namespace

// Returns the number of entries, or 0 if the faults are not distinguishable. The table is never freed, so
// that freeing is not in the time.
extern "C" size_t build_plain_table(const uint64_t *keys, const uint8_t *classes, size_t count,
                                    size_t radius) {
    auto *builder = new Builder{keys, classes, count, {}};
    for (int weight = 0; weight <= int(radius); weight++) {
        builder->add(0, weight, 0, {0, uint8_t(weight)});
    }
    return builder->distinguishable ? builder->table.size() : 0;
}
