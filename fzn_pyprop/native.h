// What Python syntax cannot say: a growable array, and a few machine operations.
// native.pxd declares these to Cython, and native.pyi to mypy.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <unistd.h>

namespace pyprop {

// Hot code checks for no exceptions, so it cannot unwind. A supervisor names the exit status by which to tell it.
[[noreturn]] __attribute__((noinline, cold)) inline void out_of_memory() {
  if (const char *status = getenv("PYPROP_OUT_OF_MEMORY_STATUS")) _exit(atoi(status));
  fputs("fzn-pyprop: error: out of memory\n", stderr);
  _exit(1);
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
      fprintf(stderr, "index %ld is outside a Vec of %d\n", (long)index, size);
      abort();
    }
#endif
    return data[index];
  }
  Span<T> each() { return {data, data + size}; }
  T *at(int64_t index) { return &(*this)[index]; }
  T &last() { return (*this)[size - 1]; }
  T pop() { T item = last(); size--; return item; }
  void clear() { size = 0; }
  void release() { free(data); data = nullptr; size = capacity = 0; }

  __attribute__((noinline)) void reserve(int64_t wanted) {
    if (wanted <= capacity) return;
    if (wanted > INT32_MAX) out_of_memory();
    int64_t grown = capacity + (int64_t)capacity / 2 + 2;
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
