.. Written by benchmarks/effect_sizes.py.

.. csv-table:: Coverage of the 95% interval, for 4 to 12 subjects a group and effects of up to 4 SDs
   :header-rows: 1

   design,our interval,if shrunk
   two groups,93.6% to 97.2%,82.3% to 96.3%
   a change within subjects,92.6% to 98.7%,82.3% to 95.7%
   a covariate,93.0% to 98.7%,83.4% to 95.8%
   "a mean over times, with gaps",93.9% to 97.9%,70.4% to 97.9%
   nested rows,93.7% to 97.6%,82.6% to 96.3%
