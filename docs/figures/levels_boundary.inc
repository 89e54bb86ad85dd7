.. Written by benchmarks/levels.py.

.. csv-table:: False positives at p < 0.05, by subjects for each period
   :header-rows: 1

   periods,4,6,8,10
   4,9.1%,6.8%,6.2%,5.4%
   6,11.3%,7.4%,6.2%,5.7%
   8,12.0%,7.3%,5.9%,5.9%
