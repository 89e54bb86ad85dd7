.. Written by benchmarks/tables.py.

.. csv-table:: Unstarred cells within three combined Monte Carlo errors
   :header-rows: 1

   kind,cells,within,share
   size,566,546,96.5%
   choice,210,192,91.4%
   power,322,243,75.5%
