.. Written by benchmarks/levels.py.

.. csv-table:: False positives at p < 0.05
   :header-rows: 1

   term,conditional,modified,Kenward-Roger
   group:time,5.4%,8.8%,3.3%
   time,7.8%,35.2%,4.6%
