predicate pyprop_table_bool_reif(array [int] of var bool: x, array [int] of bool: cells, var bool: holds);
