predicate pyprop_table_int_reif(array [int] of var int: x, array [int] of int: cells, var bool: holds);
