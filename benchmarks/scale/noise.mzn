int: n;
function int: noise(int: key, int: low, int: high) = low + (key * 48271 + (key * key) mod 8191) mod 65521 mod (high - low + 1);
