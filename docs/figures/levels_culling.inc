.. Written by benchmarks/levels.py.

.. csv-table:: Size at 50
   :header-rows: 1

   term,conditional,modified,Kenward-Roger
   group:time,54,88,33
   time,78,352,46
