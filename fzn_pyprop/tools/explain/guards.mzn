% What the guarded constraints of `pyprop explain` call, apart from pyprop_selector.

% A loop that may run over variables goes by keys, which can be shown: a set's elements, or an array's positions.
function set of $$E: pyprop_keys(set of $$E: s) = s;
function var set of $$E: pyprop_keys(var set of $$E: s) = s;
function set of int: pyprop_keys(array [$X] of any $T: a) = 1..length(a);
function $$E: pyprop_entry(var set of $$E: s, $$E: key) = key;
function any $T: pyprop_entry(array [$X] of any $T: a, int: key) = array1d(a)[key];
function string: pyprop_key_word(var set of int: s) = "";
function string: pyprop_key_word(array [$X] of any $T: a) = "element ";
