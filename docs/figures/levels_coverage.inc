.. Written by benchmarks/levels.py.

.. csv-table:: Coverage of 95% intervals
   :header-rows: 1

   design,estimate,coverage
   A,a cell's mean,94.6% to 95.6%
   A,last time minus first,94.9% to 95.2%
   A,groups at the last time,95.3% to 95.8%
   B,a cell's mean,94.7% to 95.3%
   B,last time minus first,94.9% to 95.7%
   B,groups at the last time,95.7% to 96.3%
   C,two treatments,95.3% to 96.6%
   3 x 7,a cell's mean,94.8% to 95.4%
   3 x 7,last time minus first,94.6% to 95.4%
