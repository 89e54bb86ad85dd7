.. Written by benchmarks/levels.py.

.. csv-table:: Coverage at 950
   :header-rows: 1

   design,estimate,coverage
   A,a cell's mean,945-953
   A,last time minus first,947-952
   A,groups at the last time,948-953
   B,a cell's mean,948-951
   B,last time minus first,944-953
   B,groups at the last time,947-953
   C,two treatments,950-955
   3 x 7,a cell's mean,948-954
   3 x 7,last time minus first,946-954
