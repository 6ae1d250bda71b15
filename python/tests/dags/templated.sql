select '{{ macros.ds_add(ds, -1) }}' as before, ? + 1 as answer
