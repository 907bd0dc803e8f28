// What Python syntax cannot say: growable arrays, and a few machine operations.
// native.pxd declares these to Cython, and native.pyi to mypy.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace pyprop {

// Hot code checks for no exceptions, so it cannot unwind. A supervisor names the exit status by which to tell it.
[[noreturn]] __attribute__((noinline, cold)) inline void out_of_memory() {
  if (const char *status = getenv("PYPROP_OUT_OF_MEMORY_STATUS")) _Exit(atoi(status));
  fputs("fzn-pyprop: error: out of memory\n", stderr);
  _Exit(1);
}

template <class T> struct Span {
  T *first, *past_last;
  T *begin() { return first; }
  T *end() { return past_last; }
};

// All-zero bytes are an empty Vec, and items move by memcpy, so a struct in a Vec may hold Vecs.
// Those inner ones are not freed with the outer: their owner calls release().
template <class T> struct Vec {
  T *data = nullptr;
  int32_t size = 0;
  int32_t capacity = 0;

  Vec() = default;
  Vec(const Vec &) = delete;
  Vec &operator=(const Vec &) = delete;
  ~Vec() { free(data); }

  T &operator[](int64_t index) {
#ifdef PYPROP_CHECKED
    if (index < 0 || index >= size) {
      fprintf(stderr, "index %lld is outside a Vec of %d\n", (long long)index, size);
      abort();
    }
#endif
    return data[index];
  }
  Span<T> each() { return {data, data + size}; }
  T *at(int64_t index) { return &(*this)[index]; }
  T &last() { return (*this)[size - 1]; }
  T pop() { T item = last(); size--; return item; }
  // Asking for the null address would walk the page tables each time.
  void prefetch_items() { __builtin_prefetch(data ? (void *)data : (void *)this); }
  void clear() { size = 0; }
  void release() { free(data); data = nullptr; size = capacity = 0; }

  __attribute__((noinline)) void reserve(int64_t wanted) {
    if (wanted <= capacity) return;
    if (wanted > INT32_MAX) out_of_memory();
    // The least that malloc hands out is 24 bytes.
    int64_t grown = capacity || sizeof(T) > 8 ? capacity + (int64_t)capacity / 2 + 2 : 24 / sizeof(T);
    capacity = grown < wanted || grown > INT32_MAX ? wanted : grown;
    data = (T *)realloc((void *)data, capacity * sizeof(T));
    if (!data) out_of_memory();
  }
  T *extend() {
    if (__builtin_expect(size == capacity, 0)) reserve(size + (int64_t)1);
    return data + size++;
  }
  void push(T item) { *extend() = item; }
  void resize(int64_t wanted) {
    if (wanted > capacity) reserve(wanted);
    if (wanted > size) memset((void *)(data + size), 0, (wanted - size) * sizeof(T));
    size = wanted;
  }
  void fill(int64_t count, T item) {
    if (count > capacity) reserve(count);
    size = count;
    for (int64_t index = 0; index < count; index++) data[index] = item;
  }
  void insert(int64_t index, T item) {
    extend();
    memmove(data + index + 1, data + index, (size - 1 - index) * sizeof(T));
    data[index] = item;
  }
};

// One of a Lists, in 8 bytes. It finds its items by their distance from itself, so it is never copied.
template <class T> struct List {
  struct Distance {
    int32_t items;
    operator T *() { return (T *)this + items; }
  } data;
  uint32_t size : 27;
  uint32_t order : 5;

  List(const List &) = delete;
  uint32_t capacity() { return (1u << order) & ~1u; }
  Span<T> each() { return {data, (T *)data + size}; }
};

// Many short lists in one block: first a List for each, then their items, in runs whose lengths are powers of two.
// Against a Vec of Vecs, that halves what an empty list costs, and spares the others a call of malloc.
template <class T> struct Lists {
  static_assert(sizeof(T) == sizeof(List<T>));
  static constexpr uint32_t LAST_ORDER = 26;

  int32_t size = 0;
  int32_t room = 0;  // For so many lists, before the first item.
  Vec<T> block;
  int32_t free_runs[LAST_ORDER + 1] = {};  // By order, 1 + the place among the items. Each run starts with the next.

  List<T> *at(int64_t index) {
#ifdef PYPROP_CHECKED
    if (index < 0 || index >= size) {
      fprintf(stderr, "index %lld is outside %d lists\n", (long long)index, size);
      abort();
    }
#endif
    return (List<T> *)block.data + index;
  }
  List<T> &operator[](int64_t index) { return *at(index); }
  int32_t footprint() { return block.size - room; }

  void add_list() {
    if (__builtin_expect(size == room, 0)) widen();
    memset((void *)(block.data + size++), 0, sizeof(T));
  }
  void push(int64_t index, T item) {
    List<T> *list = at(index);
    if (__builtin_expect(list->size == list->capacity(), 0)) list = grow(index);
    list->data[list->size++] = item;
  }

  __attribute__((noinline)) void pack() {
    int64_t needed = room;
    for (int32_t index = 0; index < size; index++) needed += (1u << order_for(at(index)->size)) & ~1u;
    Vec<T> packed;
    packed.reserve(needed);
    packed.size = room;
    for (int32_t index = 0; index < size; index++) {
      List<T> *old = at(index), *list = (List<T> *)packed.data + index;
      list->size = old->size;
      list->order = order_for(old->size);
      list->data.items = old->size ? packed.size - index : 0;
      memcpy((T *)list->data, (T *)old->data, old->size * sizeof(T));
      packed.size += list->capacity();
    }
    block.release();
    block.data = packed.data, block.size = packed.size, block.capacity = packed.capacity;
    packed.data = nullptr;
    memset(free_runs, 0, sizeof free_runs);
  }

 private:
  static uint32_t order_for(uint32_t count) { return count ? 32 - __builtin_clz((count - 1) | 1) : 0; }

  __attribute__((noinline)) void widen() {
    int64_t more = room / 2 + 64;
    block.reserve(block.size + more);
    memmove(block.data + room + more, block.data + room, footprint() * sizeof(T));
    for (int32_t index = 0; index < size; index++) at(index)->data.items += at(index)->order ? more : 0;
    block.size += more;
    room += more;
  }

  __attribute__((noinline)) List<T> *grow(int64_t index) {
    uint32_t order = at(index)->order + 1;
    if (order > LAST_ORDER) out_of_memory();
    int32_t place = block.size;
    if (free_runs[order]) {
      place = room + free_runs[order] - 1;
      memcpy(free_runs + order, block.data + place, sizeof(int32_t));
    } else {
      block.reserve(block.size + ((int64_t)1 << order));
      block.size += 1 << order;
    }
    List<T> *list = at(index);
    if (T *old = list->data; list->order) {
      memcpy(block.data + place, old, list->size * sizeof(T));
      memcpy((void *)old, free_runs + list->order, sizeof(int32_t));
      free_runs[list->order] = old - block.data - room + 1;
    }
    list->data.items = place - index;
    list->order = order;
    return list;
  }
};

struct Keyed {
  int64_t key;
  int64_t item;
};

inline int compare_keyed(const void *left, const void *right) {
  const Keyed *a = (const Keyed *)left, *b = (const Keyed *)right;
  return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : (a->item > b->item) - (a->item < b->item);
}

// Insertion sort, since callers mostly pass short or nearly sorted arrays; qsort takes over when that drags.
inline void sort_keyed(Keyed *items, int64_t count) {
  int64_t moves_left = 12 * count;
  for (int64_t next = 1; next < count; next++) {
    Keyed moving = items[next];
    int64_t place = next;
    for (; place > 0 && compare_keyed(&moving, &items[place - 1]) < 0; place--) items[place] = items[place - 1];
    items[place] = moving;
    if ((moves_left -= next - place) < 0) return qsort(items, count, sizeof(Keyed), compare_keyed);
  }
}

inline int popcount(uint64_t word) { return __builtin_popcountll(word); }
inline int lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
inline int highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }
inline uint64_t bit(int64_t index) { return 1ULL << (index & 63); }
inline uint64_t bits_from(int64_t index) { return ~0ULL << (index & 63); }
inline uint64_t bits_upto(int64_t index) { return ~0ULL >> (63 - (index & 63)); }
inline void prefetch(const void *address) { __builtin_prefetch(address); }

template <class T> inline T floor_quotient(T a, T b) { return a / b - (a % b != 0 && (a < 0) != (b < 0)); }
template <class T> inline T ceil_quotient(T a, T b) { return a / b + (a % b != 0 && (a < 0) == (b < 0)); }
inline __int128 wide(__int128 value) { return value; }
inline int64_t clamp(__int128 value) { return value > INT64_MAX ? INT64_MAX : value < -INT64_MAX ? -INT64_MAX : value; }

inline int64_t rank_of(double value) {
  int64_t bits;
  memcpy(&bits, &value, sizeof bits);
  return bits < 0 ? -(bits & INT64_MAX) : bits;
}
inline double float_of(int64_t rank) {
  int64_t bits = rank < 0 ? -rank | INT64_MIN : rank;
  double value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

}  // namespace pyprop
