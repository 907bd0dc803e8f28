include "global_cardinality_closed.mzn";
include "increasing.mzn";

function array [int] of var int: pyprop_every_other(array [int] of var int: x, int: start) :: promise_total =
  [x[i] | i in start..length(x) where (i - start) mod 2 = 0];

% Interleaves the merged odd and even entries, each of which is then at most one exchange from its place.
function array [int] of var int: pyprop_interleaved(
  array [int] of var int: odd, array [int] of var int: even
) :: promise_total =
  let {
    int: pairs = min(length(even), length(odd) - 1);
  } in [odd[1]] ++
    [if side = 1 then min(even[i], odd[i + 1]) else max(even[i], odd[i + 1]) endif | i in 1..pairs, side in 1..2] ++
    [even[i] | i in pairs + 1..length(even)] ++
    [odd[i] | i in pairs + 2..length(odd)];

% Batcher's merge of two sorted arrays.
function array [int] of var int: pyprop_merged(array [int] of var int: a, array [int] of var int: b) :: promise_total =
  if length(a) = 0 \/ length(b) = 0 then
    a ++ b
  elseif length(a) + length(b) = 2 then
    [min(a[1], b[1]), max(a[1], b[1])]
  else
    pyprop_interleaved(
      pyprop_merged(pyprop_every_other(a, 1), pyprop_every_other(b, 1)),
      pyprop_merged(pyprop_every_other(a, 2), pyprop_every_other(b, 2))
    )
  endif;

function array [int] of var int: pyprop_sorted(array [int] of var int: x) :: promise_total =
  if length(x) < 2 then
    x
  else
    pyprop_merged(pyprop_sorted(pyprop_every_other(x, 1)), pyprop_sorted(pyprop_every_other(x, 2)))
  endif;

predicate pyprop_same_counts(array [int] of var int: x, array [int] of var int: y, set of int: values) =
  let {
    array [1..card(values)] of var 0..length(x): counts;
  } in global_cardinality_closed(x, [v | v in values], counts) /\
    global_cardinality_closed(y, [v | v in values], counts);

% A sorting network computes y from x, whatever their domains. Where y has few values, their counts lead back to x.
predicate pyprop_sort(array [int] of var int: x, array [int] of var int: y, array [int] of var int: sorted) =
  forall (i in index_set(y)) (y[i] = sorted[i]) /\
    increasing(y) /\
    if exists (v in y) (not has_bounds(v)) then
      true
    elseif card(dom_array(y)) > 2 * length(y) then
      true
    else
      pyprop_same_counts(x, y, dom_array(y))
    endif;

predicate fzn_sort(array [int] of var int: xs, array [int] of var int: ys) =
  if length(xs) = 0 then true else pyprop_sort([v | v in xs], [v | v in ys], pyprop_sorted([v | v in xs])) endif;
