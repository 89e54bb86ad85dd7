.. Written by benchmarks/culling.py.

.. csv-table:: Conditions that meet each target, of 42
   :header-rows: 1

   target,conditions
   bias of at most 10%,42
   coverage of 93% or more,42
   false positives of at most 7.5%,42
   all three,42

.. csv-table:: By true covariance, in per cent
   :header-rows: 1

   truth,bias of survivors,bias,coverage,size,power
   random slopes,-32.6 to -13.5,-3.2 to 1.2,94.0 to 96.9,3.4 to 6.2,51.8 to 96.6
   random walk,-37.7 to -13.2,-2.0 to 4.0,94.0 to 97.9,4.4 to 7.0,37.0 to 96.9
   AR(1),-27.3 to -9.0,0.2 to 2.6,95.1 to 99.5,2.6 to 6.9,39.8 to 93.8
   curves that bend,-33.2 to -13.4,-0.8 to 3.9,94.5 to 96.4,4.4 to 6.1,49.7 to 96.9
   intercept with much noise,-13.0 to -7.8,-1.9 to 3.1,94.0 to 97.1,2.9 to 5.5,52.1 to 99.5
   noise that falls,-30.6 to -13.5,-8.8 to -1.3,95.6 to 98.2,4.2 to 7.3,45.8 to 96.1
   treated vary more,-22.7 to -8.8,-1.7 to 5.4,95.5 to 97.6,3.6 to 5.2,44.0 to 92.7

.. csv-table:: By number of times, in per cent
   :header-rows: 1

   times,bias of survivors,bias,coverage,size,power
   5,-30.8 to -7.8,-4.6 to 5.4,94.0 to 97.7,2.6 to 6.0,39.8 to 96.9
   8,-33.2 to -8.8,-8.8 to 4.0,94.0 to 97.4,2.9 to 7.0,41.1 to 97.4
   12,-37.7 to -9.4,-2.0 to 2.6,94.5 to 96.9,4.4 to 7.3,37.0 to 95.6
   25,-22.9 to -13.0,-3.2 to 3.9,95.6 to 99.5,3.4 to 7.0,44.0 to 99.5

The cull was recognised in 100.0% of the studies with an effect.
There was no answer in 0.01% of the studies, and in at most 0.3%
under any one condition. In 0.4%, no control was left on the last day.
To save time, each fit followed only the first of its starts. Following all of them changed
0.0% of 504 fits.
