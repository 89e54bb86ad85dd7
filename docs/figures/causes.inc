.. Written by benchmarks/tables.py.

.. csv-table:: Cells that miss, and how many agree under a variant
   :header-rows: 1

   kind,variant,misses,mended
   size,none,3,0
   size,one start,8,8
   size,"one start, expected information",9,4
   choice,one start,18,18
   power,none,60,0
   power,"one start, expected information",19,17
