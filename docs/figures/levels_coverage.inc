.. Written by benchmarks/levels.py.

.. csv-table:: Coverage of 95% intervals
   :header-rows: 1

   design,estimate,coverage
   A,a cell's mean,94.5% to 95.3%
   A,last time minus first,94.7% to 95.2%
   A,groups at the last time,94.8% to 95.3%
   B,a cell's mean,94.8% to 95.1%
   B,last time minus first,94.4% to 95.3%
   B,groups at the last time,94.7% to 95.3%
   C,two treatments,95.0% to 95.5%
   3 x 7,a cell's mean,94.8% to 95.4%
   3 x 7,last time minus first,94.6% to 95.4%
