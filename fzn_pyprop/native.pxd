# Declares native.h to Cython. native.pyi documents each name.

cdef extern from "fzn_pyprop/native.h":
    ctypedef signed char i8 "int8_t"
    ctypedef unsigned char u8 "uint8_t"
    ctypedef int i32 "int32_t"
    # These only rank the types. The C++ has the quoted names, and build_support/widths.py sees to any other `long`.
    ctypedef long i64 "int64_t"
    ctypedef unsigned long u64 "uint64_t"
    # Ranked above i64, so that Cython gives a mixed expression the wider type.
    ctypedef long long i128 "__int128"
    ctypedef double f64 "double"
    const i64 I64_MAX "INT64_MAX"

cdef extern from "fzn_pyprop/native.h" namespace "pyprop":
    cdef cppclass Span[T]:
        T* begin()
        T* end()

    cdef cppclass Vec[T]:
        T* data
        i32 size
        T& operator[](i64 index)
        Span[T] each()
        T* at(i64 index)
        T& last()
        T pop()
        void prefetch_items()
        void clear()
        void release()
        void reserve(i64 wanted)
        T* extend()
        void push(T item)
        void resize(i64 wanted)
        void fill(i64 count, T item)
        void insert(i64 index, T item)

    cdef cppclass List[T]:
        T* data
        i32 size
        Span[T] each()

    cdef cppclass Lists[T]:
        i32 size
        List[T]& operator[](i64 index)
        List[T]* at(i64 index)
        i32 footprint()
        void add_list()
        void push(i64 index, T item)
        void pack()

    cdef struct Keyed:
        i64 key
        i64 item

    void sort_keyed(Keyed* items, i64 count)
    int popcount(u64 word)
    int lowest_bit(u64 word)
    int highest_bit(u64 word)
    u64 bit(i64 index)
    u64 bits_from(i64 index)
    u64 bits_upto(i64 index)
    void prefetch(const void* address)
    i64 floor_div "pyprop::floor_quotient<int64_t>"(i64 a, i64 b)
    i64 ceil_div "pyprop::ceil_quotient<int64_t>"(i64 a, i64 b)
    i128 wide_floor_div "pyprop::floor_quotient<__int128>"(i128 a, i128 b)
    i128 wide_ceil_div "pyprop::ceil_quotient<__int128>"(i128 a, i128 b)
    i128 wide(i128 value)
    i64 clamp(i128 value)
    i64 rank_of(f64 value)
    f64 float_of(i64 rank)

cdef extern from "<math.h>":
    f64 sqrt(f64 value)
    f64 floor(f64 value)
    f64 ceil(f64 value)
    f64 ldexp(f64 value, i32 exponent)
    i32 ilogb(f64 value)
    const f64 INFINITY
    bint is_finite "std::isfinite"(f64 value)
    f64 nextafter(f64 value, f64 toward)
    f64 fma(f64 a, f64 b, f64 c)
    f64 power "pow"(f64 base, f64 exponent)
    f64 exp(f64 value)
    f64 log(f64 value)
    f64 log2(f64 value)
    f64 log10(f64 value)
    f64 sin(f64 value)
    f64 cos(f64 value)
    f64 tan(f64 value)
    f64 asin(f64 value)
    f64 acos(f64 value)
    f64 atan(f64 value)
    f64 sinh(f64 value)
    f64 cosh(f64 value)
    f64 tanh(f64 value)
    f64 asinh(f64 value)
    f64 acosh(f64 value)
    f64 atanh(f64 value)

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"() except -1
